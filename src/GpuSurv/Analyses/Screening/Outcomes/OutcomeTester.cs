using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// Tests rounds of blocks against all outcomes. One product settles most tests. The other markers are held, and then
/// each outcome in turn tests its own exactly.
/// </summary>
internal sealed class OutcomeTester : IDisposable
{
    // A round's records take at most this, and it has at most so many blocks, so that work is saved now and then.
    private const long RecordsBudget = 256L << 20;
    private const int MostRoundBlocks = 1024;
    private const int MostRoundMarkers = 1 << 16;

    // The bytes of the blocks that are multiplied at one time.
    private const long BlocksBudget = 192L << 20;

    // The held markers are tested once they take this much. Where that means fitting null models again, more may wait.
    private const long HeldBudget = 64L << 20;
    private const long HeldBudgetWithNewFits = 4L << 30;

    // The markers that a thread multiplies at a time. Each digit that comes from memory serves them all, and their
    // totals stay in a cache.
    private const int TileMarkers = 258;

    private readonly MarkerSet markers;
    private readonly Job job;
    private readonly OutcomeMemory memory;
    private readonly DigitPanels panels;
    private readonly BlockReader reader;
    private readonly HeldMarkers held;
    private readonly int outcomesTogether;
    private readonly bool[] stays;

    // By outcome: the numbers of the held markers that it must test. By number: where a marker's records go.
    private readonly List<int>[] waiting;
    private readonly List<(BlockRecords Records, int Marker)> places = [];

    public OutcomeTester(IReadOnlyList<OutcomeSource> sources, OutcomeSetting setting, OutcomeMemory memory)
    {
        markers = setting.Markers;
        job = setting.Job;
        this.memory = memory;
        panels = new(markers.Subjects.Count);
        reader = new(markers);
        held = new(markers);
        outcomesTogether = IsOnDevice ? 1 : memory.Together(job.Backend.Workers);
        Backend backend = IsOnDevice ? job.Backend : new CpuBackend(job.Backend.Workers / outcomesTogether);
        Runs = [.. sources.Select(source => new OutcomeRun(source, setting, backend))];
        stays = new bool[Runs.Length];
        waiting = Array.ConvertAll(Runs, _ => new List<int>());
    }

    public OutcomeRun[] Runs { get; }

    /// <summary>The blocks of a round. With exact tests alone and no new fits, nothing is gained by waiting.</summary>
    public int RoundBlocks
    {
        get
        {
            if (panels.IsEmpty && !memory.IsShort)
                return 1;
            long affordable = RecordsBudget / BlockRecords.BytesFor(markers.BlockSize, Runs.Length);
            return (int)Math.Clamp(affordable, 1, Math.Min(MostRoundBlocks, MostRoundMarkers / markers.BlockSize));
        }
    }

    private bool IsOnDevice => job.Workspace is DeviceWorkspace;

    /// <summary>Fits every outcome's null model.</summary>
    public void Begin(bool hasFirstPass)
    {
        int done = 0;
        job.Report("Outcomes", 0, Runs.Length);
        Threading.For(Runs.Length, outcomesTogether, outcome =>
        {
            job.Cancellation.ThrowIfCancellationRequested();
            OutcomeRun run = Runs[outcome];
            run.Begin(hasFirstPass ? panels : null, Runs.Length);
            stays[outcome] = run.Failure is null && memory.Admits(run.FittedBytes);
            if (!stays[outcome])
                run.LetGo();
            lock (stays)
                job.Report("Outcomes", ++done, Runs.Length);
        });
        panels.Place(job.Workspace);
    }

    /// <summary>Each block's <see cref="BlockRecords"/>.</summary>
    public double[][] Test(int[] blocks)
    {
        bool[] areLive = Array.ConvertAll(Runs, run => run.Failure is null);
        List<BlockRecords> round = [];
        int together = (int)Math.Clamp(BlocksBudget / markers.BlockBytes, 1, job.Backend.HostThreads);
        foreach (int[] group in blocks.Chunk(together))
        {
            job.Cancellation.ThrowIfCancellationRequested();
            Work[] works = Array.ConvertAll(reader.Take(group), block => new Work(block, areLive));
            Settle(works);
            Array.ForEach(works, Hold);
            round.AddRange(works.Select(work => work.Records));
            if (held.Bytes >= (memory.IsShort ? HeldBudgetWithNewFits : HeldBudget))
                TestHeld(isLast: false);
        }

        TestHeld(isLast: blocks[^1] == markers.Blocks - 1);
        foreach (int outcome in Enumerable.Range(0, Runs.Length).Where(outcome => Runs[outcome].Failure is not null))
            round.ForEach(records => records.Withdraw(outcome));
        return [.. round.Select(records => records.Cells)];
    }

    public void Dispose()
    {
        reader.Dispose();
        panels.Dispose();
        Array.ForEach(Runs, run => run.Dispose());
    }

    /// <summary>A device takes whole blocks in turn, and the threads share each one's outcomes.</summary>
    private void Settle(Work[] works)
    {
        int threads = job.Backend.HostThreads;
        (Work Work, int First, int Count)[] tiles =
        [
            .. works.Where(work => !panels.IsEmpty && work.Block is PackedBlock).SelectMany(Tiles),
        ];
        Threading.For(tiles.Length, IsOnDevice ? 1 : threads, tile =>
        {
            (Work work, int first, int count) = tiles[tile];
            using PanelSums products = panels.Multiply((PackedBlock)work.Block, first, count, job.Workspace);
            Threading.For(Runs.Length, IsOnDevice ? threads : 1, outcome =>
                Runs[outcome]
                    .FirstPass?.Test(work.Block, first, products, work.Records.Of(outcome), work.Settled[outcome])
            );
        });
    }

    private IEnumerable<(Work Work, int First, int Count)> Tiles(Work work)
    {
        int count = work.Block.Count;
        int size = IsOnDevice ? count : TileMarkers;
        for (int first = 0; first < count; first += size)
            yield return (work, first, Math.Min(size, count - first));
    }

    private void Hold(Work work)
    {
        int?[] numbers = new int?[work.Block.Count];
        for (int outcome = 0; outcome < Runs.Length; outcome++)
        {
            for (int marker = 0; Runs[outcome].Failure is null && marker < numbers.Length; marker++)
            {
                if (!work.Settled[outcome][marker])
                    waiting[outcome].Add(numbers[marker] ??= Hold(work, marker));
            }
        }
    }

    private int Hold(Work work, int marker)
    {
        places.Add((work.Records, marker));
        return held.Add(work.Block, marker);
    }

    /// <summary>After the last markers, each null model makes room for the next one's tails and refits.</summary>
    private void TestHeld(bool isLast)
    {
        Threading.For(Runs.Length, outcomesTogether, outcome =>
        {
            TestHeld(outcome);
            if (isLast || !stays[outcome])
                Runs[outcome].LetGo();
        });
        Array.ForEach(waiting, numbers => numbers.Clear());
        places.Clear();
        held.Clear();
    }

    private void TestHeld(int outcome)
    {
        int next = 0;
        Runs[outcome]
            .TestExactly(held.Blocks(waiting[outcome]), (exact, count) =>
            {
                for (int place = 0; place < count; place++, next++)
                {
                    (BlockRecords records, int marker) = places[waiting[outcome][next]];
                    records.Set(outcome, marker, exact, place);
                }
            });
    }

    /// <summary>A block in its first pass.</summary>
    private sealed class Work(MarkerBlock block, bool[] areLive)
    {
        public MarkerBlock Block => block;

        public BlockRecords Records { get; } = BlockRecords.For(block.Count, areLive);

        /// <summary>By outcome and marker.</summary>
        public bool[][] Settled { get; } = Array.ConvertAll(areLive, _ => new bool[block.Count]);
    }
}
