using GpuSurv.Api;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class CheckpointTests : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("gpusurv-").FullName;
    private readonly List<int> computed = [];

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Fact]
    public void A_log_cut_short_or_damaged_anywhere_resumes_to_the_same_results_and_redoes_only_the_rest()
    {
        double[] whole = Run(Checkpoint.Open(folder, "job"));
        string path = Path.Combine(folder, Checkpoint.FileName);
        byte[] bytes = File.ReadAllBytes(path);
        int redone = int.MaxValue;
        for (int length = 0; length <= bytes.Length; length++)
        {
            File.WriteAllBytes(path, bytes[..length]);
            Assert.Equal(whole, Run(Checkpoint.Open(folder, "job")));
            Assert.True(computed.Count <= redone);
            redone = computed.Count;
            Assert.Equal(bytes, File.ReadAllBytes(path));
        }

        Assert.Equal(0, redone);
        var random = new Random(1);
        for (int round = Fuzz.Rounds(300); round > 0; round--)
        {
            byte[] damaged = [.. bytes];
            damaged[random.Next(bytes.Length)] ^= (byte)random.Next(1, 256);
            File.WriteAllBytes(path, damaged);
            if (BitConverter.ToInt32(damaged, 8) is > WorkLog.Format and < 1000)
                Assert.Contains(
                    "newer GpuSurv",
                    Assert.Throws<InputException>(() => Checkpoint.Open(folder, "job")).Message
                );
            else
                Assert.Equal(whole, Run(Checkpoint.Open(folder, "job")));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(14)]
    public void Shards_merge_to_the_whole_jobs_results(int shards)
    {
        double[] whole = Run(null);
        RunShards(shards);

        Assert.Equal(whole, Run(Checkpoint.Merge(folder, "job")));
        Assert.Equal([0, 1, 2], computed);
    }

    [Fact]
    public void A_damaged_shard_is_never_merged()
    {
        RunShards(2);
        string path = Path.Combine(folder, ShardSet.FileName(2, 2));
        byte[] bytes = File.ReadAllBytes(path);
        for (int place = 0; place < bytes.Length; place++)
        {
            File.WriteAllBytes(path, [.. bytes[..place], (byte)(bytes[place] ^ 0x10), .. bytes[(place + 1)..]]);
            Assert.Contains(
                "shard-2-of-2",
                Assert.Throws<InputException>(() => Checkpoint.Merge(folder, "job")).Message
            );
            File.WriteAllBytes(path, bytes[..place]);
            Assert.Contains(
                "shard-2-of-2",
                Assert.Throws<InputException>(() => Checkpoint.Merge(folder, "job")).Message
            );
        }
    }

    [Fact]
    public void A_folder_takes_one_whole_job_or_different_shards_of_one_job()
    {
        using (Checkpoint.Open(folder, "job"))
        {
            Assert.Contains("Another run", Assert.Throws<InputException>(() => Checkpoint.Open(folder, "job")).Message);
            Assert.Contains(
                "Another run",
                Assert.Throws<InputException>(() => Checkpoint.OpenShard(folder, "job", 1, 2)).Message
            );
        }

        RunShards(2);
        using (Checkpoint.OpenShard(folder, "job", 1, 2))
        using (Checkpoint.OpenShard(folder, "job", 2, 2))
        {
            Assert.Contains(
                "Another run",
                Assert.Throws<InputException>(() => Checkpoint.OpenShard(folder, "job", 1, 2)).Message
            );
            Assert.Contains(
                "Another run",
                Assert.Throws<InputException>(() => Checkpoint.Merge(folder, "job")).Message
            );
        }

        Assert.Contains(
            "split into 2 shards",
            Assert.Throws<InputException>(() => Checkpoint.OpenShard(folder, "job", 1, 3)).Message
        );
        Assert.Contains(
            "another job",
            Assert.Throws<InputException>(() => Checkpoint.OpenShard(folder, "other", 1, 2)).Message
        );
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void After_a_device_failure_auto_finishes_on_the_CPU_and_a_named_device_stops(bool saving)
    {
        Cohort cohort = Cohorts.Random(60, 3, 1);
        var options = new FitOptions
        {
            Backend = BackendKind.Auto,
            Bootstrap = 300,
            Model = new WeibullModel(),
        };
        FitResult sound = Survival.Fit(cohort, options);
        using Checkpoint? checkpoint = saving ? Checkpoint.Open(folder, "job") : null;
        FitResult Failing(FitOptions how) =>
            JobRunner.Run(
                new FailingBackend(workspaces: 30),
                how,
                null,
                job => how.Model.Family.Fit(cohort, how, job),
                default
            );
        FitResult rescued = Failing(options with { Checkpoint = checkpoint });

        Assert.Equal("cpu", rescued.Backend);
        Assert.Equal(sound.Coefficients, rescued.Coefficients);
        Assert.Contains(rescued.Warnings, warning =>
            warning.Contains("finished on the CPU") && warning.Contains("injected")
        );
        Assert.Equal(saving, rescued.Warnings.Any(warning => warning.Contains("saved work ran on the cuda")));
        Assert.Throws<DeviceException>(() => Failing(options with { Backend = BackendKind.Cuda }));
    }

    private void RunShards(int shards)
    {
        for (int shard = 1; shard <= shards; shard++)
            Assert.Throws<ShardCompleteException>(() => Run(Checkpoint.OpenShard(folder, "job", shard, shards)));
    }

    /// <summary>A job of two stages, whose items have results of different lengths.</summary>
    private double[] Run(Checkpoint? checkpoint)
    {
        computed.Clear();
        IReadOnlyList<double[]> Compute(int[] items)
        {
            computed.AddRange(items);
            return [.. items.Select(item => Enumerable.Range(0, item % 3).Select(k => Math.Sqrt(item + k)).ToArray())];
        }

        using (checkpoint)
        {
            double[] Work(Job job) =>
                [
                    .. job.Map("first", 11, 4, Compute)
                        .Concat(job.Map("second", 3, 2, Compute))
                        .SelectMany(values => values.Append(-1)),
                ];
            return JobRunner.Run(
                new FitOptions { Backend = BackendKind.Cpu, Checkpoint = checkpoint },
                0,
                null,
                Work,
                default
            );
        }
    }

    private sealed class FailingBackend(int workspaces) : Backend
    {
        public override BackendKind Kind => BackendKind.Cuda;

        public override int Workers => 1;

        public override int WaveSize(long bytesPerFit) => 6;

        protected override Workspace Open(int sharers) =>
            workspaces-- > 0 ? new CpuBackend(1).Open() : throw new DeviceException("An injected failure.");
    }
}
