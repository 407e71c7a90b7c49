namespace GpuSurv.Data.Cohorts;

/// <summary>Subjects to predict for.</summary>
/// <param name="Count">How many there are.</param>
/// <param name="Covariates">A value for each subject or, along a history, for each segment.</param>
internal sealed record NewSubjects(int Count, IReadOnlyList<Covariate> Covariates)
{
    /// <summary>Each subject's stratum; null or empty where it is missing.</summary>
    public IReadOnlyList<string?>? Strata { get; init; }

    /// <summary>The offset, where it does not stand among the covariates.</summary>
    public Covariate? Offset { get; init; }

    /// <summary>How many values each covariate has.</summary>
    public int ValueCount => Segments?.Length ?? Count;

    /// <summary>In order of subject and time; null if no covariate changes.</summary>
    private Segment[]? Segments { get; init; }

    /// <summary>Each subject's first segment, and then the number of segments.</summary>
    private int[] FirstSegments { get; init; } = [];

    /// <summary>The subjects' positions as the caller gave them, if these are a subset.</summary>
    private int[]? Origins { get; init; }

    /// <summary>A cohort's rows, with its fixed covariates.</summary>
    public static NewSubjects Of(Cohort cohort) =>
        new(cohort.Count, cohort.Covariates) { Strata = cohort.Strata, Offset = cohort.Offset };

    /// <summary>Subjects some of whose covariates change. Their last values hold for ever.</summary>
    public static NewSubjects Along(
        IReadOnlyList<string> ids,
        IReadOnlyList<Covariate> covariates,
        CovariateHistory history
    )
    {
        foreach (Covariate covariate in covariates)
            RequireLength(covariate, ids.Count);
        var cohort = new Cohort([], [], covariates) { Ids = ids, History = history };
        var rows = SegmentedRows.Of(cohort, [.. Enumerable.Range(0, ids.Count)], _ => double.PositiveInfinity);
        return new NewSubjects(ids.Count, rows.Covariates).With(rows.Segments);
    }

    public static void RequireLength(Covariate column, int subjects)
    {
        if (column.Values.Count != subjects)
        {
            throw new InputException(
                $"Column '{column.Name}' has {column.Values.Count} values, but there are {subjects} subjects."
            );
        }
    }

    /// <summary>The positions of a subject's values in the covariates, in order of time.</summary>
    public int[] PositionsOf(int subject)
    {
        if (Segments is null)
            return [subject];
        int first = FirstSegments[subject];
        return [.. Enumerable.Range(first, FirstSegments[subject + 1] - first)];
    }

    /// <summary>Whose the values at a position are, and when they hold.</summary>
    public Segment SegmentAt(int position) => Segments?[position] ?? new(position, 0, double.PositiveInfinity);

    /// <summary>A subject's place in words, for messages.</summary>
    public string PlaceOf(int subject) => $"Row {OriginOf(subject) + 1}";

    /// <summary>Some of the subjects, without their strata.</summary>
    public NewSubjects Take(int[] subjects)
    {
        int[] positions = [.. subjects.SelectMany(PositionsOf)];
        Covariate Subset(Covariate column)
        {
            RequireLength(column, ValueCount);
            return column with { Values = Array.ConvertAll(positions, position => column.Values[position]) };
        }

        var taken = new NewSubjects(subjects.Length, [.. Covariates.Select(Subset)])
        {
            Offset = Offset is null ? null : Subset(Offset),
            Origins = Array.ConvertAll(subjects, OriginOf),
        };
        IEnumerable<Segment> Renumbered(int subject, int number) =>
            PositionsOf(subject).Select(position => SegmentAt(position) with { Row = number });
        return Segments is null ? taken : taken.With([.. subjects.SelectMany(Renumbered)]);
    }

    private int OriginOf(int subject) => Origins?[subject] ?? subject;

    private NewSubjects With(Segment[] segments)
    {
        // Every subject has a segment at least.
        int[] firstSegments = new int[Count + 1];
        for (int position = 0; position < segments.Length; position++)
            firstSegments[segments[position].Row + 1] = position + 1;
        return this with { Segments = segments, FirstSegments = firstSegments };
    }
}
