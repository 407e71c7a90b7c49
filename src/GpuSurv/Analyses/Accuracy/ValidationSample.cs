using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// The checked subjects of an assessment. Unlike a fit, it keeps those who were never seen again: they count in every
/// mean, and they show that visits can be rare.
/// </summary>
internal sealed class ValidationSample
{
    public ValidationSample(Cohort cohort, AssessOptions options, Job job)
    {
        AccuracyChecks.Options(options);
        AccuracyChecks.Inputs(cohort);
        if (CohortChecks.RepeatedIdsWarning(cohort) is { } repeats)
            job.Warn(repeats);
        Cohort = Prepared(cohort);
        for (int row = 0; row < cohort.Count; row++)
            CohortChecks.Row(cohort, row, LeftOf(row), cohort.Right[row], EntryOf(row), double.PositiveInfinity);
        Rows = [.. Enumerable.Range(0, cohort.Count).Where(row => cohort.HasWeight(row))];
        if (Rows.Length == 0)
            throw new InputException("Every weight is zero, so there is nobody to assess the model on.");

        Left = Array.ConvertAll(Rows, row => Math.Max(LeftOf(row), EntryOf(row)));
        Right = Array.ConvertAll(Rows, row => cohort.Right[row]);
        Entries = cohort.IsLeftTruncated ? Array.ConvertAll(Rows, EntryOf) : [];
        Population population = PopulationReader.Read(Cohort, Rows, Array.ConvertAll(Right, double.IsFinite));
        Frequencies = population.Frequencies;
        Weights = population.Weights;
        DesignEffect = population.Subjects / population.EffectiveUnits;
        LastSeen = Math.Max(Left.Max(), Right.Max(right => double.IsFinite(right) ? right : 0));
        if (Cohort.FollowUp is { } followUp)
        {
            AccuracyChecks.FollowUp(cohort, followUp, options);
            Visits = [.. Enumerable.Range(0, Count).Select(subject => VisitsOf(followUp, subject))];
            LastSeen = Visits.Max(visits => visits.LastOrDefault());
            Ends = EndsOf(followUp, options, job);
        }

        Landmarks = [.. options.Landmarks.Distinct().Order().Select(time => CountKnown(time, Frequencies))];
    }

    private ValidationSample(ValidationSample whole, int[] subjects, double[] frequencies)
    {
        T[] Of<T>(T[] values) => values.Length == 0 ? values : Array.ConvertAll(subjects, subject => values[subject]);
        Cohort = whole.Cohort;
        LastSeen = whole.LastSeen;
        Landmarks = whole.Landmarks;
        DesignEffect = whole.DesignEffect;
        Frequencies = frequencies;
        Weights = [.. subjects.Zip(frequencies, (subject, frequency) => frequency * whole.SamplingWeightOf(subject))];
        Rows = Of(whole.Rows);
        Left = Of(whole.Left);
        Right = Of(whole.Right);
        Visits = Of(whole.Visits);
        Ends = Of(whole.Ends);
        Entries = Of(whole.Entries);
    }

    public Cohort Cohort { get; }

    /// <summary>Each subject's position in the cohort.</summary>
    public int[] Rows { get; }

    public double[] Left { get; }

    public double[] Right { get; }

    /// <summary>How many people each subject counts as.</summary>
    public double[] Frequencies { get; }

    /// <summary>Each subject's weight in a mean: its frequency times its sampling weight, whose mean is 1.</summary>
    public double[] Weights { get; }

    /// <summary>
    /// The factor by which clusters and sampling weights multiply the variance of a mean, were a cluster's subjects
    /// alike. 1 with neither.
    /// </summary>
    public double DesignEffect { get; }

    /// <summary>Each subject's entry; empty if all were followed from time 0.</summary>
    public double[] Entries { get; }

    /// <summary>Each subject's visits after time 0; empty if the cohort has only intervals.</summary>
    public double[][] Visits { get; } = [];

    /// <summary>Each subject's end of follow-up; empty if the cohort has only intervals.</summary>
    public double[] Ends { get; } = [];

    /// <summary>The latest time at which anybody was seen.</summary>
    public double LastSeen { get; }

    /// <summary>Every landmark with its counts, and no estimates.</summary>
    public LandmarkAccuracy[] Landmarks { get; }

    public int Count => Rows.Length;

    public bool HasLateEntry => Entries.Length > 0;

    public double SamplingWeightOf(int subject) => Weights[subject] / Frequencies[subject];

    /// <summary>The same people in other rows: some are repeated, and share out their frequencies.</summary>
    public ValidationSample Take(int[] subjects, double[] frequencies) => new(this, subjects, frequencies);

    /// <summary>Some subjects' outcomes, weights and clusters, with no covariates.</summary>
    public Cohort OutcomesOf(int[] subjects)
    {
        double[] Of(double[] bySubject) => Array.ConvertAll(subjects, subject => bySubject[subject]);
        return new(Of(Left), Of(Right), [])
        {
            Weights = Of(Frequencies),
            TruncateLeft = HasLateEntry ? Of(Entries) : null,
            SamplingWeights = Column(Cohort.SamplingWeights, subjects),
            Clusters = Column(Cohort.Clusters, subjects),
            Place = position => Cohort.PlaceOf(Rows[subjects[position]]),
        };
    }

    /// <summary>Some subjects' values in a column of the cohort; null if it has no such column.</summary>
    public T[]? Column<T>(IReadOnlyList<T>? byRow, int[] subjects) =>
        byRow is null ? null : Array.ConvertAll(subjects, subject => byRow[Rows[subject]]);

    /// <summary>
    /// The subjects in an order that does not depend on the order of the input, for folds and replicates to draw from.
    /// </summary>
    public (int[] Order, Population Population) Units()
    {
        int[] all = [.. Enumerable.Range(0, Count)];
        int[] order = [.. all];
        Array.Sort(order, Compare);
        Cohort sorted = OutcomesOf(order) with { Folds = Column(Cohort.Folds, order) };
        bool[] hasEvent = Array.ConvertAll(order, subject => double.IsFinite(Right[subject]));
        return (order, PopulationReader.Read(sorted, all, hasEvent));
    }

    /// <summary>Sums a weight over those whose status at a time is known, and those who have not entered.</summary>
    public LandmarkAccuracy CountKnown(double time, double[] weights)
    {
        double events = 0;
        double free = 0;
        double notEntered = 0;
        for (int subject = 0; subject < Count; subject++)
        {
            if (HasLateEntry && Entries[subject] >= time)
                notEntered += weights[subject];
            else if (Right[subject] <= time)
                events += weights[subject];
            else if (Left[subject] >= time)
                free += weights[subject];
        }

        return new(time, events, free, []) { NotEntered = notEntered };
    }

    private static Cohort Prepared(Cohort cohort)
    {
        // The weights model visits from time 0, so after late entry the visits are of no use.
        if (cohort.IsLeftTruncated)
            cohort = cohort with { FollowUp = null };

        // As in a fit, the rows of one id are then one unit.
        bool idsRepeat = cohort.Ids is { } ids && ids.ToHashSet().Count < ids.Count;
        return idsRepeat && cohort.NeedsSandwich() ? cohort with { Clusters = cohort.Clusters ?? cohort.Ids } : cohort;
    }

    private double EntryOf(int row) => Cohort.TruncateLeft?[row] ?? 0;

    private double LeftOf(int row) => double.IsNegativeInfinity(Cohort.Left[row]) ? 0 : Cohort.Left[row];

    /// <summary>Orders two subjects by all that is known of them, and only then by position.</summary>
    private int Compare(int a, int b)
    {
        int ByNumber(IReadOnlyList<double>? byRow) => byRow?[Rows[a]].CompareTo(byRow[Rows[b]]) ?? 0;
        int ByText(IReadOnlyList<string>? byRow) => string.CompareOrdinal(byRow?[Rows[a]], byRow?[Rows[b]]);

        int order = (Left[a], Right[a], Frequencies[a]).CompareTo((Left[b], Right[b], Frequencies[b]));
        if (order == 0)
            order = ByText(Cohort.Ids);
        for (int j = 0; order == 0 && j < Cohort.Covariates.Count; j++)
            order = ByNumber(Cohort.Covariates[j].Values);
        if (order == 0)
            order = ByNumber(Cohort.TruncateLeft);
        if (order == 0 && Visits.Length > 0)
            order = Ends[a].CompareTo(Ends[b]);
        if (order == 0 && Visits.Length > 0)
            order = Visits[a].AsSpan().SequenceCompareTo(Visits[b]);
        if (order == 0)
            order = ByNumber(Cohort.SamplingWeights);
        if (order == 0)
            order = ByNumber(Cohort.Offset?.Values);
        if (order == 0)
            order = ByText(Cohort.Strata);
        return order == 0 ? a.CompareTo(b) : order;
    }

    private double[] VisitsOf(FollowUp followUp, int subject)
    {
        IReadOnlyList<double> given = followUp.Visits[Rows[subject]];
        if (given is [0, ..])
            given = [.. given.Skip(1)];
        double[] visits = given as double[] ?? [.. given];
        double previous = 0;
        foreach (double visit in visits)
        {
            if (!(visit > previous) || double.IsInfinity(visit))
                throw Fault(subject, $"visit times must be finite, not negative and rising; {visit} breaks that.");
            previous = visit;
        }

        double left = Left[subject];
        double right = Right[subject];
        int next = Array.IndexOf(visits, left) + 1;
        bool startsAtVisit = left == 0 || next > 0;
        double nextVisit = next < visits.Length ? visits[next] : double.PositiveInfinity;
        if (startsAtVisit && right == nextVisit)
            return visits;
        throw Fault(
            subject,
            $"the interval ({left}, {right}] does not run from one of the subject's visits to the next."
        );
    }

    private double[] EndsOf(FollowUp followUp, AssessOptions options, Job job)
    {
        double[] ends = Array.ConvertAll(Rows, row => followUp.Ends?[row] ?? options.End ?? LastSeen);
        foreach ((int subject, double end) in ends.Index())
        {
            if (end is not (>= 0 and < double.PositiveInfinity))
                throw Fault(subject, $"follow-up cannot end at {end}.");
            double lastVisit = Visits[subject].LastOrDefault();
            if (end < lastVisit)
                throw Fault(
                    subject,
                    $"the subject has a visit at {lastVisit}, after follow-up ends at {end}. Correct the end (--end)."
                );
        }

        if (followUp.Ends is null && options.End is null)
        {
            job.Warn(
                "No end of follow-up was given, so the weights take everybody to be followed until the "
                    + $"latest visit, at {LastSeen:G6}. If follow-up ended earlier for some, give the ends (--end)."
            );
        }

        return ends;
    }

    private InputException Fault(int subject, string fault) => new($"{Cohort.PlaceOf(Rows[subject])}: {fault}");
}
