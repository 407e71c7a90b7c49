using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class LockStepTests
{
    private static readonly Dictionary<string, string> Small = new()
    {
        ["subjects"] = "80",
        ["predictors"] = "4",
        ["signals"] = "2",
        ["penalty"] = "lasso",
        ["tune"] = "bic",
    };

    [Fact]
    public void The_launches_and_transfers_of_a_study_do_not_grow_with_its_data_sets()
    {
        Counters Traffic(int dataSets)
        {
            DeviceBackend device = Device();
            Simulation.Study(
                "normal",
                new()
                {
                    DataSets = dataSets,
                    Settings = Small,
                    OuterDevices = device,
                }
            );
            return device.Counters;
        }

        Counters few = Traffic(4);
        Counters many = Traffic(32);
        Assert.InRange(many.Launches, 1, 2 * few.Launches);
        Assert.InRange(many.Transfers, 1, 1.5 * few.Transfers);
    }

    [Fact]
    public void A_jobs_numbers_depend_on_neither_its_company_nor_the_hosts_threads()
    {
        static double[] Fit(int dataSet, Backend backend)
        {
            Dictionary<string, string> settings = new() { ["subjects"] = $"{40 + 30 * dataSet}" };
            Cohort cohort = Simulation.Draw("normal-small", settings, dataSet: dataSet).Cohort!;
            FitResult fit = Survival.Fit(cohort, new() { OuterDevices = (DeviceBackend)backend });
            return [fit.LogLikelihood, .. fit.Coefficients.Select(each => each.StandardError!.Value)];
        }

        static double[][] Together(int[] dataSets, int threads)
        {
            double[][] results = new double[dataSets.Length][];
            var jobs = new SmallJobs(new DeviceBackend(Device().Devices, hostThreads: threads), 1);
            jobs.Run(dataSets.Length, (place, backend) => results[place] = Fit(dataSets[place], backend));
            return results;
        }

        double[][] all = Together([1, 2, 3, 4], threads: 3);
        Assert.Equal(all[2], Together([3], threads: 1)[0]);
        Assert.Equal(all[1], Together([4, 2], threads: 1)[1]);
        Cohorts.AssertClose(Fit(3, Device()), all[2], 1e-8);
    }

    [Theory]
    [InlineData(100)]
    [InlineData(600_000)]
    public void Memory_keeps_what_each_job_wrote_and_is_clear_when_it_serves_again(int length) =>
        new SmallJobs(Device(), 1).Run(3, (index, backend) =>
        {
            using Workspace workspace = backend.Open();
            double[] values = [.. Enumerable.Range(0, length).Select(i => i + 0.25 * index)];
            workspace.Free(workspace.Copy(values));
            Doubles fresh = workspace.NewDoubles(length);
            Doubles kept = workspace.Copy(values);
            workspace.Upload(kept + 1, [-1.0]);
            values[1] = -1;
            Assert.True(values.AsSpan().SequenceEqual(workspace.Download(kept, length)));
            Assert.False(workspace.Download(fresh, length).AsSpan().ContainsAnyExcept(0));
        });

    [Fact]
    public void A_failure_stops_every_job_and_returns_their_memory()
    {
        DeviceBackend device = Device(memory: 100_000_000);
        static void Work(int index, Backend backend)
        {
            using Workspace workspace = backend.Open();
            Doubles array = workspace.NewDoubles(1);
            for (int round = 0; index > 0 || round < 3; round++)
                workspace.Download(array, 1);
            throw new InputException("The first job fails.");
        }

        long room = device.Shares[0].Room;
        var error = Assert.Throws<InputException>(() => new SmallJobs(device, 1).Run(4, Work));
        Assert.Equal("The first job fails.", error.Message);
        Assert.Equal(room, device.Shares[0].Room);
    }

    [Fact]
    public void A_batch_is_as_large_as_the_memory_of_the_first_job_allows()
    {
        const int Memory = 100_000_000;
        const int PerJob = 5_000_000;
        var jobs = new SmallJobs(Device(Memory), 1);
        static void Work(int index, Backend backend)
        {
            using Workspace workspace = backend.Open();
            workspace.Download(workspace.NewDoubles(PerJob / sizeof(double)), 1);
        }

        Assert.Equal(1, jobs.BatchSize());
        jobs.Run(1, Work);
        Assert.InRange(jobs.BatchSize(), 2, Memory / PerJob / 2);
        jobs.Run(jobs.BatchSize(), Work);
    }

    private static DeviceBackend Device(long memory = long.MaxValue) =>
        new(((DeviceBackend)TestBackends.Open(BackendKind.OpenCL)).Devices, memory);
}
