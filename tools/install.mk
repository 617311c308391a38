# make install [PREFIX=/usr/local] [DESTDIR=], and make dist

PREFIX ?= /usr/local
TARGET = $(DESTDIR)$(PREFIX)
DISTRIBUTED := .ci .clang-format .clang-tidy .gitignore MANIFEST.in Makefile README.md pyproject.toml setup.py \
	cases docs examples include kernels src tests tools

.PHONY: install dist
install: all
	install -d "$(TARGET)/bin" "$(TARGET)/include" "$(TARGET)/lib/pkgconfig" "$(TARGET)/share/picrom"
	install -m 755 $(BUILD)/picrom "$(TARGET)/bin"
	install -m 644 include/picrom.h "$(TARGET)/include"
	install -m 644 $(BUILD)/libpicrom.a $(BUILD)/libpicrom.so.$(VERSION) \
		$(if $(NVCC),$(BUILD)/libpicrom_cuda.so) $(if $(MPICC),$(BUILD)/libpicrom_mpi.so) "$(TARGET)/lib"
	ln -sf libpicrom.so.$(VERSION) "$(TARGET)/lib/$(SONAME)"
	ln -sf $(SONAME) "$(TARGET)/lib/libpicrom.so"
	cp -R cases "$(TARGET)/share/picrom"
	printf '%s\n' 'prefix=$(PREFIX)' 'Name: picrom' 'Version: $(VERSION)' \
		'Description: Ensembles of Vlasov-Poisson particle simulations' 'Cflags: -I$${prefix}/include' \
		'Libs: -L$${prefix}/lib -lpicrom' 'Libs.private: -fopenmp $(LDLIBS)' > "$(TARGET)/lib/pkgconfig/picrom.pc"

dist:
	@mkdir -p $(BUILD)
	tar --create --gzip --file $(BUILD)/picrom-$(VERSION).tar.gz --transform 's|^|picrom-$(VERSION)/|' --sort=name \
		--owner=0 --group=0 --exclude=__pycache__ --exclude='*.egg-info' $(DISTRIBUTED)
