using System.Runtime.CompilerServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// Takes a screen's blocks in order, sets their records aside and keeps what the whole screen's figures need.
/// </summary>
/// <param name="nullFit">The fit with no marker.</param>
/// <param name="effectNames">As <see cref="NullModel.Effects"/>.</param>
/// <param name="markers">What was screened.</param>
/// <param name="options">How.</param>
/// <param name="records">Empty at first.</param>
internal sealed class ScreenSummary(
    FitResult nullFit,
    IReadOnlyList<string> effectNames,
    MarkerSet markers,
    ScreenOptions options,
    Spool records
)
{
    private const int TopCount = 100;
    private const int RecordsPerRead = 4096;

    // A rarer marker's p-values are too coarse near their median to show inflation, and a file of mostly such markers
    // would hide it.
    private const double CommonFrequency = 0.01;
    private const double CommonEvents = 5;

    // In a smaller panel of candidates, a few true hits are the median.
    private const int LeastForInflation = 20;

    // Inflation earns a warning from 1.1 and three standard errors, each of which is about 2.33/√m for m null markers.
    private const double TolerableInflation = 1.1;
    private const double InflationMargin = 7;

    private readonly int effects = effectNames.Count;
    private readonly PValueTally tally = new(options.ErrorRate);
    private readonly PValueTally common = new(options.ErrorRate);
    private readonly int[] notes = new int[Enum.GetValues<MarkerNote>().Length];

    // The weakest is at the front, and of equals the later marker.
    private readonly PriorityQueue<int, (double, int)> top = new();
    private int seen;

    // The largest −log₁₀ p among Wald's tests that rest on few events.
    private double strongestRareWald;

    /// <summary>What each marker is. Several screens may share a list, so that each need not read the file.</summary>
    public IEnumerable<Marker> Names { private get; init; } = markers.Markers;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(Span<double> block)
    {
        records.Append(block);
        for (int j = 0; j < block.Length / MarkerRecord.Length(effects); j++, seen++)
        {
            var record = new MarkerRecord(block, j, effects);
            notes[(int)record.Note]++;
            if (record.Source == PValueSource.None)
                continue;
            tally.Add(record.NegLog10P);
            if (IsCommon(record))
            {
                common.Add(record.NegLog10P);
            }
            if (record.Source == PValueSource.Wald && record.EffectiveEvents < CommonEvents)
                strongestRareWald = Math.Max(strongestRareWald, record.NegLog10P);
            if (top.Count < TopCount)
                top.Enqueue(seen, (record.NegLog10P, -seen));
            else
                top.EnqueueDequeue(seen, (record.NegLog10P, -seen));
        }
    }

    public ScreenResult Finish(SubjectCounts subjects, Job job)
    {
        tally.Finish(PValues());
        common.Finish();
        double inflation = (common.Count > 0 ? common : tally).Inflation(effects);
        Warn(inflation, job);
        HashSet<int> best = [.. top.UnorderedItems.Select(item => item.Element)];
        IEnumerable<MarkerResult> strongest = Results(Names, records, tally, effects, best.Contains);
        IEnumerable<MarkerNote> given = Enum.GetValues<MarkerNote>()
            .Where(note => note != MarkerNote.None && notes[(int)note] > 0);
        return new()
        {
            NullFit = nullFit,
            Test = options.Test,
            Subjects = subjects,
            Effects = effectNames,
            IsGenotypes = markers.IsGenotypes,
            Count = markers.Count,
            Tested = tally.Count,
            Notes = given.ToDictionary(note => note, note => notes[(int)note]),
            ErrorRate = options.ErrorRate,
            Bonferroni = tally.Bonferroni,
            BenjaminiHochberg = tally.BenjaminiHochberg,
            Inflation = inflation,
            CommonMarkers = common.Count,
            Quantiles = tally.Quantiles(),
            Top = [.. strongest.OrderByDescending(result => result.NegLog10P)],
            Markers = Results(Names, records, tally, effects, _ => true),
            Warnings = [.. nullFit.Warnings.Union(job.Warnings)],
            IsImputed = markers.IsGenotypes && !markers.IsPacked,
            HasManyAutosomes = !markers.Kinds.IsHuman,
            LeftOut = markers.LeftOut,
        };
    }

    /// <summary>Every tested marker's −log₁₀ p, read again from the records.</summary>
    private IEnumerable<double> PValues()
    {
        int length = MarkerRecord.Length(effects);
        double[] buffer = new double[RecordsPerRead * length];
        for (long first = 0; first < records.Length; first += buffer.Length)
        {
            int cells = (int)Math.Min(buffer.Length, records.Length - first);
            records.Read(first, buffer.AsSpan(0, cells));
            for (int j = 0; j < cells / length; j++)
            {
                double negLog10P = new MarkerRecord(buffer, j, effects).NegLog10P;
                if (!double.IsNaN(negLog10P))
                    yield return negLog10P;
            }
        }
    }

    private bool IsCommon(MarkerRecord record)
    {
        double frequency = record.Alleles.Frequency;
        bool isRareGenotype = markers.IsGenotypes && Math.Min(frequency, 1 - frequency) < CommonFrequency;
        return record.EffectiveEvents >= CommonEvents && !isRareGenotype;
    }

    private void Warn(double inflation, Job job)
    {
        foreach (string warning in markers.Warnings.Concat(markers.Kinds.Warnings))
            job.Warn(warning);
        if (tally.Count == 0)
            job.Warn("No marker could be tested; each one's note says why.");
        int failed = notes[(int)MarkerNote.NotConverged];
        if (failed > 0)
        {
            job.Warn(
                $"The full fit did not converge for {failed:N0} of the markers. "
                    + "They have no estimate, and their p-values are the default test's."
            );
        }
        if (strongestRareWald >= tally.BenjaminiHochberg.NegLog10Threshold)
        {
            job.Warn(
                $"Some of the significant markers have under {CommonEvents} effective events, "
                    + "as rare markers do. Wald's p-value "
                    + "can then be far too small. Confirm them with the default test."
            );
        }

        if (
            common.Count >= LeastForInflation
            && inflation > TolerableInflation + InflationMargin / Math.Sqrt(common.Count)
        )
        {
            string relatives = options.Relatives is null ? "related subjects (see --relatives)" : "unlisted relatives";
            job.Warn(
                $"The inflation factor is {inflation:F2} among the {common.Count:N0} common markers, "
                    + "so p-values may be too small. "
                    + "The likely causes: ancestry, a batch or a site that is missing from the covariates; "
                    + $"{relatives}; "
                    + "a baseline that fits badly, "
                    + "if markers follow the time scale (try more pieces, or the transformation model); "
                    + "or many markers that truly matter."
            );
        }
    }

    /// <summary>Static, so that a result which enumerates this later does not keep the null model alive.</summary>
    private static IEnumerable<MarkerResult> Results(
        IEnumerable<Marker> markers,
        Spool records,
        PValueTally tally,
        int effects,
        Func<int, bool> wanted
    )
    {
        double[] buffer = new double[RecordsPerRead * MarkerRecord.Length(effects)];
        foreach ((int j, Marker marker) in markers.Index())
        {
            long first = (long)j * MarkerRecord.Length(effects);
            if (j % RecordsPerRead == 0)
                records.Read(first, buffer.AsSpan(0, (int)Math.Min(buffer.Length, records.Length - first)));
            if (!wanted(j))
                continue;
            var record = new MarkerRecord(buffer, j % RecordsPerRead, effects);
            yield return record.ToResult(marker, tally.Adjusted(record.NegLog10P));
        }
    }
}
