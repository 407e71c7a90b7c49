#!/bin/sh
#SBATCH --job-name=gpusurv-98eabeb5
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem=1024M
#SBATCH --gres=gpu:1
cd /project || exit 1
/opt/gpusurv merge /project/o --threads 1 >/project/o/slurm/merge.result
status=$?
echo $status >/project/o/slurm/merge.status
exit $status
