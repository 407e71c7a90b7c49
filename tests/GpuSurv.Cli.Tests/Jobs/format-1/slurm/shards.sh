#!/bin/sh
#SBATCH --job-name=gpusurv-98eabeb5
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem=1024M
#SBATCH --gres=gpu:1
#SBATCH --array=0-1
cd /project || exit 1
exec /opt/gpusurv fit examples/pbc-ascites.csv --bootstrap 10 --out o --threads 1 --shard "$((SLURM_ARRAY_TASK_ID + 1))/2"
