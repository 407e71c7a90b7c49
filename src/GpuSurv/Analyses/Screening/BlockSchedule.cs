using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>Shares a screen's blocks among the threads. No result depends on how.</summary>
internal static class BlockSchedule
{
    // The bytes of the blocks that are tested at one time. As many again are read ahead.
    private const long BlocksBudget = 192L << 20;

    // One thread decodes a block of dosages, so the budget grows by this much for each, to keep them all busy.
    private const long DecodingBudget = 16L << 20;

    // While a device multiplies one block, another thread uploads the next.
    private const int ThreadsForDevice = 2;

    /// <summary>Each block's <see cref="MarkerRecord"/>s in order, whether saved or fresh.</summary>
    public static IEnumerable<double[]> Records(BlockTester tester, MarkerSet markers, int effects, Job job)
    {
        int threads = job.Backend.HostThreads;
        int together = Together(markers, job.Backend);
        int busy = job.Workspace is DeviceWorkspace ? Math.Max(together, ThreadsForDevice) : together;
        int threadsEach = Math.Max(1, threads / together);
        using var reader = new BlockReader(markers);
        using var pipeline = new BlockPipeline<BlockTester.ScoredBlock>(markers, busy, (number, block) =>
            tester.Score(block, number, threadsEach)
        )
        {
            LooksAhead = busy > 1,
        };

        // Reading ahead costs a lone tester nothing, unless the reading is itself a thread's work.
        bool readsApart = busy == 1 && (threads > 1 || !NeedsDecoding(markers));
        double[][] Test(int[] blocks) =>
            readsApart ? tester.Test(reader.Take(blocks), null) : tester.Finish(pipeline.Take(blocks));
        double[][] Redo(int[] blocks, double[][] released) =>
            tester.Test(Array.ConvertAll(blocks, block => markers.ReadBlock(block)), released);
        IEnumerable<double[]> results = job.Map("Markers", markers.Blocks, together, Test);
        foreach (double[] block in ReleasedBlocks.Correct(results, markers, effects, together, Redo, job))
            yield return block;
    }

    private static bool NeedsDecoding(MarkerSet markers) => markers.IsGenotypes && !markers.IsPacked;

    /// <summary>How many blocks are tested at one time.</summary>
    private static int Together(MarkerSet markers, Backend backend)
    {
        long budget = Math.Max(BlocksBudget, NeedsDecoding(markers) ? DecodingBudget * backend.HostThreads : 0);
        int most = Math.Min(markers.Blocks, Math.Max(backend.HostThreads, backend.Workers));
        return (int)Math.Max(1, Math.Min(budget / markers.BlockBytes, most));
    }
}
