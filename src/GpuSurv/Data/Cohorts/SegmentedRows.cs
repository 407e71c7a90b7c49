namespace GpuSurv.Data.Cohorts;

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
        {
            Segment[] whole = [.. rows.Select((_, row) => new Segment(row, 0, double.PositiveInfinity))];
            return new(whole, Take(cohort.Covariates, rows), [.. cohort.Factors]);
        }

        if (cohort.Ids is not { } ids)
        {
            throw new InputException(
                "A history is matched to the subjects by id, and the subjects have none. Add an id column."
            );
        }

        RequireDistinctNames(history.Covariates.Concat(cohort.Covariates));
        (Segment[] segments, int[] sources) = history.Split(Array.ConvertAll(rows, row => ids[row]), until, since);
        int[] owners = Array.ConvertAll(segments, segment => rows[segment.Row]);
        Covariate[] covariates = [.. Take(cohort.Covariates, owners), .. Take(history.Covariates, sources)];
        return new(segments, covariates, [.. cohort.Factors, .. history.Factors]);
    }

    private static void RequireDistinctNames(IEnumerable<Covariate> covariates)
    {
        HashSet<string> names = [];
        if (covariates.FirstOrDefault(covariate => !names.Add(covariate.Name)) is not { } repeat)
            return;
        throw new InputException(
            $"Two covariates are named '{repeat.Name}'. "
                + "The subjects and their history must not share a covariate's name."
        );
    }

    private static Covariate[] Take(IReadOnlyList<Covariate> covariates, int[] rows)
    {
        double[] ValuesOf(Covariate covariate) => Array.ConvertAll(rows, row => covariate.Values[row]);
        return [.. covariates.Select(covariate => covariate with { Values = ValuesOf(covariate) })];
    }
}
