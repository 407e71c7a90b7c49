using System.Runtime.CompilerServices;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Designs;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Samples;

/// <summary>
/// The rows of a cohort that carry information, checked, and in <see cref="RowOrder"/>. Open ends are closed at the
/// truncation times.
/// </summary>
internal sealed class IntervalData
{
    private readonly Lazy<HistorySegments?> segments;

    private IntervalData(Cohort cohort, int[] rows, double[] left, double[] right, bool startAndStop, bool sorts = true)
    {
        Grouping? strata = cohort.StrataOf(rows);
        StratumNames = strata?.Names;
        Strata = strata?.Numbers ?? new int[rows.Length];
        if (sorts)
            new RowOrder(cohort, left, right).Sort(rows, Strata);
        StratumStarts = new int[StratumCount + 1];
        for (int row = 0; row < rows.Length; row++)
            StratumStarts[Strata[row] + 1] = row + 1;

        Cohort = cohort;
        Rows = rows;
        Left = Take(left, 0);
        Right = Take(right, 0);
        Entry = Take(cohort.TruncateLeft, 0);
        Cutoff = Take(cohort.TruncateRight, double.PositiveInfinity);
        Population = PopulationReader.Read(cohort, rows, Array.ConvertAll(Right, double.IsFinite), startAndStop);
        Offsets = cohort.OffsetsOf(rows);
        segments = new(() => cohort.History is null ? null : new(this));
    }

    public Cohort Cohort { get; }

    /// <summary>Each row's position in the cohort.</summary>
    public int[] Rows { get; }

    public double[] Left { get; }

    public double[] Right { get; }

    /// <summary>The time of left truncation; 0 for none.</summary>
    public double[] Entry { get; }

    /// <summary>The time of right truncation; infinity for none.</summary>
    public double[] Cutoff { get; }

    /// <summary>As <see cref="Population.Weights"/>.</summary>
    public double[] Weights => Population.Weights;

    /// <summary>Each row's stratum, in rising order. All are 0 if there are no strata.</summary>
    public int[] Strata { get; }

    /// <summary>The labels of the strata that have rows, in <see cref="LabelOrder"/>; null if there are none.</summary>
    public string[]? StratumNames { get; }

    public int StratumCount => StratumNames?.Length ?? 1;

    /// <summary>The first row of each stratum, and then the number of rows.</summary>
    public int[] StratumStarts { get; }

    /// <summary>Each row's offset as given, not centred; null if there is none.</summary>
    public double[]? Offsets { get; }

    public Population Population { get; }

    /// <summary>Null if the cohort has no history.</summary>
    public HistorySegments? Segments => segments.Value;

    /// <summary>The rows that each have one linear predictor: the segments, or else these.</summary>
    public IntervalData DesignRows => Segments?.Rows ?? this;

    public int Count => Rows.Length;

    /// <summary>Whether some subjects come under observation later than others.</summary>
    public bool HasStaggeredEntry => Array.Exists(Entry, entry => entry != Entry[0]);

    public bool IsRightTruncated => Array.Exists(Cutoff, double.IsFinite);

    /// <param name="cohort">The rows.</param>
    /// <param name="job">Takes the warnings.</param>
    /// <param name="clustered">Whether the model itself allows for dependence between the rows of one id.</param>
    public static IntervalData From(Cohort cohort, Job job, bool clustered = false)
    {
        CohortChecks.Shape(cohort);
        bool startAndStop = !clustered && Episodes.AreIn(cohort);
        if (startAndStop)
            Episodes.RequireOneCluster(cohort);
        else if (!clustered && CohortChecks.RepeatedIdsWarning(cohort) is { } warning)
            job.Warn(warning);

        double[] left = [.. cohort.Left];
        double[] right = [.. cohort.Right];
        int[] rows = CloseIntervals(cohort, left, right, job);
        if (rows.Length == 0)
        {
            throw new InputException(
                "No row has both a positive weight and an interval that says something about the event time."
            );
        }

        if (Array.TrueForAll(rows, row => double.IsPositiveInfinity(right[row])))
        {
            throw new InputException(
                $"There are no events: all {rows.Length:N0} analysed rows are right-censored, "
                    + "so no hazard can be estimated."
            );
        }

        return new IntervalData(cohort, rows, left, right, startAndStop);
    }

    /// <summary>Rows that need no checks and keep their order, which must be by stratum.</summary>
    public static IntervalData AsGiven(Cohort cohort) =>
        new(
            cohort,
            [.. Enumerable.Range(0, cohort.Count)],
            [.. cohort.Left],
            [.. cohort.Right],
            startAndStop: false,
            sorts: false
        );

    /// <summary>Over <see cref="DesignRows"/>, with all the covariates or with some of those rows' own.</summary>
    public DenseDesign Design(Job job, IReadOnlyList<Covariate>? covariates = null)
    {
        IntervalData rows = DesignRows;
        int[]? strata = StratumNames is null ? null : rows.Strata;
        return new(
            job,
            covariates ?? rows.Cohort.Covariates,
            rows.Rows,
            rows.WeightsOfMoments(),
            rows.Cohort.Offset,
            strata
        );
    }

    /// <summary>
    /// The weights of the covariates' means and standard deviations. A subject's start and stop rows share its weight
    /// by their lengths, so that a penalty's scale does not depend on where follow-up was cut.
    /// </summary>
    public double[] WeightsOfMoments()
    {
        if (!Population.HasStartAndStopRows)
            return Weights;
        IReadOnlyList<string> ids = Cohort.Ids!;
        Dictionary<string, double> followUp = [];
        double Length(int row) => LastSeen(row) - Entry[row];
        for (int row = 0; row < Count; row++)
            followUp[ids[Rows[row]]] = followUp.GetValueOrDefault(ids[Rows[row]]) + Length(row);
        return [.. Weights.Select((weight, row) => weight * Length(row) / followUp[ids[Rows[row]]])];
    }

    public int[] RowsOf(int stratum) =>
        [.. Enumerable.Range(StratumStarts[stratum], StratumStarts[stratum + 1] - StratumStarts[stratum])];

    /// <summary>A row's <see cref="Observation"/>.</summary>
    public double ObservationOf(int row)
    {
        if (Left[row] == Right[row])
            return Observation.Exact;
        return double.IsFinite(Right[row]) ? Observation.Interval : Observation.Censored;
    }

    /// <summary>Events over time at risk, with each event at its interval's middle: a start for any model.</summary>
    public double CrudeRate()
    {
        double time = 0;
        for (int row = 0; row < Count; row++)
        {
            double exit = double.IsFinite(Right[row]) ? Left[row] / 2 + Right[row] / 2 : Left[row];
            time += Weights[row] * (exit - Entry[row]);
        }

        return Population.WeightedEvents / time;
    }

    public double LastSeen(int row) => double.IsFinite(Right[row]) ? Right[row] : Left[row];

    /// <summary>The last time at which any row was seen.</summary>
    public double LastTime() => Enumerable.Range(0, Count).Max(LastSeen);

    /// <summary>The last time at which a row of a stratum was seen.</summary>
    public double LastTimeOf(int stratum) =>
        Enumerable.Range(StratumStarts[stratum], StratumStarts[stratum + 1] - StratumStarts[stratum]).Max(LastSeen);

    /// <summary>
    /// Refuses data in which the hazard can grow without limit, because nobody is known to have survived any time at
    /// all.
    /// </summary>
    public void RequireSurvivors()
    {
        if (Left.AsSpan().SequenceEqual(Entry) && !IsRightTruncated)
        {
            throw new InputException(
                "Everybody had the event by the first visit, so the hazard has no finite estimate."
            );
        }
    }

    /// <summary>Checks each row and closes its interval in place. Gives the rows that carry information.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] CloseIntervals(Cohort cohort, double[] left, double[] right, Job job)
    {
        List<int> rows = new(cohort.Count);
        int uninformative = 0;
        bool isWeighted = cohort.Weights is not null || cohort.SamplingWeights is not null;
        for (int row = 0; row < cohort.Count; row++)
        {
            if (!cohort.CloseInterval(row, ref left[row], ref right[row]))
                uninformative++;
            else if (!isWeighted || cohort.HasWeight(row))
                rows.Add(row);
        }

        if (uninformative > 0)
        {
            job.Warn(
                $"Left out {uninformative:N0} {(uninformative == 1 ? "row" : "rows")} whose interval covers all "
                    + "possible times, and so says nothing."
            );
        }

        return [.. rows];
    }

    private double[] Take(IReadOnlyList<double>? values, double absent) =>
        Array.ConvertAll(Rows, row => values?[row] ?? absent);
}
