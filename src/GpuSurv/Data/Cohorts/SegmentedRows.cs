namespace GpuSurv;

/// <summary>A part of a row in which its covariates stay the same: the times (from, to].</summary>
internal readonly record struct Segment(int Row, double From, double To);

/// <summary>Rows cut where their covariates change.</summary>
/// <param name="Segments">In order of row and time. Their rows count the positions that were asked for.</param>
/// <param name="Covariates">By segment: the cohort's columns, then its history's.</param>
/// <param name="Factors">The cohort's and the history's.</param>
internal sealed record SegmentedRows(Segment[] Segments, Covariate[] Covariates, Factor[] Factors)
{
    /// <summary>With no history, each row is one segment.</summary>
    /// <param name="cohort">The covariates, ids and history.</param>
    /// <param name="rows">Positions in the cohort.</param>
    /// <param name="until">
    /// For each of those, counted from 0, the time after which its covariates do not matter.
    /// </param>
    /// <param name="since">Likewise, the time before which a history need say nothing; null for 0.</param>
    public static SegmentedRows Of(Cohort cohort, int[] rows, Func<int, double> until, Func<int, double>? since = null)
    {
        if (cohort.History is not { } history)
            return new(
                [.. rows.Select((_, row) => new Segment(row, 0, double.PositiveInfinity))],
                Take(cohort.Covariates, rows),
                [.. cohort.Factors]
            );
        IReadOnlyList<string> ids = cohort.Ids
            ?? throw new InputException(
                "A history is matched to the subjects by id, and the subjects have none. Add an id column."
            );
        if (
            history
                .Covariates.Concat(cohort.Covariates)
                .CountBy(covariate => covariate.Name)
                .FirstOrDefault(name => name.Value > 1)
                .Key is
            { } twice
        )
            throw new InputException(
                $"Two covariates are named '{twice}'. The subjects and their history must not share a covariate's name."
            );
        (Segment[] segments, int[] sources) = history.Split(Array.ConvertAll(rows, row => ids[row]), until, since);
        return new(
            segments,
            [
                .. Take(cohort.Covariates, Array.ConvertAll(segments, segment => rows[segment.Row])),
                .. Take(history.Covariates, sources),
            ],
            [.. cohort.Factors, .. history.Factors]
        );
    }

    private static Covariate[] Take(IReadOnlyList<Covariate> covariates, int[] rows) =>
        [
            .. covariates.Select(covariate =>
                covariate with
                {
                    Values = Array.ConvertAll(rows, row => covariate.Values[row]),
                }
            ),
        ];
}
