#!/bin/bash
# sbatch examples/slurm.sh CASE, in the folder where the results should go.
# Submit it again to go on from the checkpoint, on any number of nodes.
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=16
#SBATCH --time=4:00:00
# For GPUs, ask for as many on each node as it has tasks: --gpus-per-node=4

export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK
mpirun --map-by "slot:PE=$SLURM_CPUS_PER_TASK" picrom run "$1" --resume
