using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>An outcome whose cohort can be had whenever it is needed, so that it need not stay in memory.</summary>
/// <param name="Name">For the results.</param>
/// <param name="Read">Gives the same cohort each time, on any thread, or refuses it as bad input.</param>
internal sealed record OutcomeSource(string Name, Func<Cohort> Read);

/// <summary>What the outcomes of one screen share.</summary>
/// <param name="Markers">Of the screen.</param>
/// <param name="Options">Of every outcome.</param>
/// <param name="Job">The whole screen's.</param>
/// <param name="FitNull">Checks a cohort, and fits it with no marker.</param>
internal sealed record OutcomeSetting(
    MarkerSet Markers,
    ScreenOptions Options,
    Job Job,
    Func<Cohort, Job, (NullModel Model, SubjectMatch Match)> FitNull
)
{
    // Each outcome goes through the markers' names several times. So many are kept in memory, at some 200 bytes each.
    private const int MostNamesKept = 1 << 18;

    public IEnumerable<Marker> Names { get; } =
        Markers.Count <= MostNamesKept ? Markers.Markers.ToArray() : Markers.Markers;
}

/// <summary>
/// One outcome's part in a screen of many. Its null model takes far more memory than its first pass, and so may be let
/// go and fitted again, which gives the same bits. Bad input ends this outcome alone.
/// </summary>
/// <param name="source">Its cohort.</param>
/// <param name="setting">What it shares with the others.</param>
/// <param name="backend">For its fits and its exact tests.</param>
internal sealed class OutcomeRun(OutcomeSource source, OutcomeSetting setting, Backend backend) : IDisposable
{
    // All outcomes together keep so many doubles of their records in memory.
    private const int RecordsInMemory = 16 << 20;

    // Left to itself, the collector lets gigabytes of such fits' arrays pile up. It needs far less time than one fit.
    private const long LargeFitBytes = 128L << 20;

    private readonly List<string> warnings = [];

    // The null model and the exact tests have a job each, whose workspace holds their memory.
    private Job? fitJob;
    private Job? testJob;
    private (NullModel Model, int[] Positions)? fitted;
    private BlockTester? tester;

    private ScreenSummary? summary;
    private SubjectCounts? subjects;
    private RelativesSummary? relatives;

    /// <summary>Null while all is well.</summary>
    public string? Failure { get; private set; }

    /// <summary>Null if all its tests are exact.</summary>
    public FirstPass? FirstPass { get; private set; }

    /// <summary>How many of its markers this run has tested exactly.</summary>
    public int ExactTests { get; private set; }

    /// <summary>Roughly what its null model, its tails and its refits take.</summary>
    public long FittedBytes { get; private set; }

    /// <summary>Fits the null model, which stays until <see cref="LetGo"/>.</summary>
    /// <param name="panels">Get its lanes. Null for no first pass.</param>
    /// <param name="outcomes">How many there are in all.</param>
    public void Begin(DigitPanels? panels, int outcomes) =>
        Attempt(() =>
        {
            BlockTester exact = Tester();
            (NullModel model, int[] positions) = fitted!.Value;
            relatives = exact.Relatives?.Summary;
            FittedBytes = OutcomeMemory.OfFit(positions.Length, model.NuisanceCovariance.Length);
            var records = new Spool(RecordsInMemory / outcomes);
            records.Expect((long)setting.Markers.Count * MarkerRecord.Length(effects: 1));
            summary = new(model.Fit, model.Effects, setting.Markers, setting.Options, records)
            {
                Names = setting.Names,
            };
            if (panels is null || RoundedNullModel.Of(model, positions, panels) is not { } rounded)
                return;
            FirstPass = new(rounded, exact, setting.Options.Filter);

            // Its copy of the vectors is not needed for long, and the next outcome can use that memory.
            EndTests();
        });

    /// <summary>Tests blocks as a screen of this outcome alone does, and hands on each one's records.</summary>
    public void TestExactly(IEnumerable<MarkerBlock> blocks, Action<double[], int> take) =>
        Attempt(() =>
        {
            foreach (MarkerBlock block in blocks)
            {
                setting.Job.Cancellation.ThrowIfCancellationRequested();
                take(Tester().Test([block], released: null)[0], block.Count);
                ExactTests += block.Count;
            }
        });

    /// <summary>Frees the null model.</summary>
    public void LetGo()
    {
        EndTests();
        End(ref fitJob);
        bool leavesMuch = fitted is not null && FittedBytes > LargeFitBytes;
        fitted = null;
        if (leavesMuch)
            GC.Collect();
    }

    /// <summary>Takes the blocks in order.</summary>
    public void Add(BlockRecords block, int outcome)
    {
        if (Failure is null && !block.Has(outcome))
            Failure = "It had no fit when a saved part of this screen ran. Screen it by itself to see the cause.";
        if (Failure is null)
            summary!.Add(block.Of(outcome));
    }

    public OutcomeScreen Finish()
    {
        LetGo();
        if (Failure is not null)
            return new(source.Name, null, Failure);
        using var log = new Job(new CpuBackend(1));
        foreach (string warning in warnings.Concat(setting.Job.Warnings))
            log.Warn(warning);
        ScreenResult result = summary!.Finish(subjects!, log) with { Relatives = relatives };
        return new(source.Name, result, null) { ExactTests = ExactTests };
    }

    public void Dispose() => LetGo();

    private BlockTester Tester()
    {
        if (tester is not null)
            return tester;
        fitted ??= Fit();
        (NullModel model, int[] positions) = fitted.Value;
        testJob = NewJob();
        tester = new(model, positions, setting.Markers, setting.Options, testJob);
        Keep(testJob.Warnings);
        return tester;
    }

    private (NullModel Model, int[] Positions) Fit()
    {
        fitJob = NewJob();
        (NullModel model, SubjectMatch match) = setting.FitNull(source.Read(), fitJob);
        if (match.Warning is { } warning)
            fitJob.Warn(warning);
        Keep(fitJob.Warnings);
        subjects = match.Counts;
        return (model, match.Of(model.Rows));
    }

    private Job NewJob() => new(backend, null, setting.Job.Cancellation) { Parent = setting.Job };

    private void EndTests()
    {
        tester?.Dispose();
        tester = null;
        End(ref testJob);
    }

    private void End(ref Job? job)
    {
        Keep(job?.Warnings ?? []);
        job?.Dispose();
        job = null;
    }

    private void Keep(IEnumerable<string> more) => warnings.AddRange([.. more.Except(warnings)]);

    private void Attempt(Action work)
    {
        try
        {
            work();
        }
        catch (InputException refusal)
        {
            Failure = refusal.Message;
            FirstPass = null;
            LetGo();
        }
    }
}
