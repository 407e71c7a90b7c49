using System.Numerics.Tensors;

namespace GpuSurv.Data.Cohorts;

/// <summary>What must hold of a cohort. Each failure names the row and the cause.</summary>
internal static class CohortChecks
{
    /// <summary>Checks all but the intervals.</summary>
    public static void Shape(Cohort cohort)
    {
        if (cohort.Count == 0)
            throw new InputException("There are no subjects.");
        Length(cohort, "right ends", cohort.Right.Count);
        Length(cohort, "left truncation times", cohort.TruncateLeft?.Count);
        Length(cohort, "right truncation times", cohort.TruncateRight?.Count);
        cohort.CheckCommonColumns();
        HashSet<string> names = [];
        foreach (Covariate covariate in cohort.Covariates)
        {
            if (!names.Add(covariate.Name))
                throw new InputException($"Two covariates are named '{covariate.Name}'.");
            Length(cohort, $"values of '{covariate.Name}'", covariate.Values.Count);
            RequireFinite(cohort, covariate);
        }
    }

    /// <summary>
    /// Where rows count as independent subjects, an id that repeats is more likely a mistake. Null if none does. Not
    /// for start and stop rows.
    /// </summary>
    public static string? RepeatedIdsWarning(Cohort cohort)
    {
        if (cohort.Ids is not { } ids || cohort.NeedsSandwich())
            return null;
        HashSet<string> seen = new(ids.Count);
        string[] repeats = [.. ids.Where(id => !seen.Add(id))];
        if (repeats.Length == 0)
            return null;
        return $"{repeats.Length:N0} of the rows repeat an earlier row's id, such as '{repeats[0]}', yet each counts "
            + "as an independent subject. If they are not, standard errors are too small and folds share subjects: "
            + "remove them, or give the id's column as --cluster.";
    }

    /// <summary>Checks a row's interval against its truncation window, (entry, cutoff].</summary>
    public static void Row(Cohort cohort, int row, double left, double right, double entry, double cutoff)
    {
        string? fault = IntervalFault(left, right) ?? WindowFault(left, right, entry, cutoff);
        if (fault is not null)
            throw new InputException($"{cohort.PlaceOf(row)}: {fault}.");
    }

    private static string? IntervalFault(double left, double right)
    {
        if (double.IsNaN(left) || double.IsNaN(right))
        {
            return "an end of the interval is not a number. "
                + "Use 0 for an open left end and infinity for an open right end";
        }

        if (left < 0 || right < 0)
            return $"the time {Math.Min(left, right)} is negative";
        if (double.IsInfinity(left))
            return "the left end is infinite";
        if (right < left)
            return $"the right end, {right}, is before the left end, {left}";
        if (right == 0)
        {
            return "the event is at time 0, before any time at risk. Give the right end as the time of the first "
                + "visit, or, if exact times are rounded down, their unit as --resolution";
        }

        return null;
    }

    private static string? WindowFault(double left, double right, double entry, double cutoff)
    {
        if (!(entry >= 0) || double.IsInfinity(entry))
            return $"the left truncation time is {entry}; it must be finite and not negative";
        if (!(cutoff > entry))
            return $"the truncation window ({entry}, {cutoff}] is empty";

        // An open end stands for the end of the window.
        bool openLeft = left == 0 && right > entry;
        bool openRight = double.IsPositiveInfinity(right) && left < cutoff;
        if ((left < entry && !openLeft) || right == entry || (right > cutoff && !openRight))
            return $"the interval ({left}, {right}] lies outside its truncation window ({entry}, {cutoff}]";
        return null;
    }

    private static void RequireFinite(Cohort cohort, Covariate covariate)
    {
        if (covariate.Values is double[] array && TensorPrimitives.IsFiniteAll<double>(array))
            return;
        for (int row = 0; row < cohort.Count; row++)
        {
            if (double.IsFinite(covariate.Values[row]))
                continue;
            throw new InputException(
                $"{cohort.PlaceOf(row)}: '{covariate.Name}' is {covariate.Values[row]}; covariates must be finite."
            );
        }
    }

    private static void Length(Cohort cohort, string what, int? count)
    {
        if (count is not null && count != cohort.Count)
            throw new InputException($"There are {cohort.Count:N0} left ends but {count:N0} {what}.");
    }
}
