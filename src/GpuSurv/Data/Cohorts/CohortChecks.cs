using System.Numerics.Tensors;

namespace GpuSurv;

/// <summary>What must hold of a cohort. Each failure names the row and the cause.</summary>
internal static class CohortChecks
{
    public static void Shape(Cohort cohort)
    {
        if (cohort.Count == 0)
            throw new InputException("There are no subjects.");
        Length(cohort, "right ends", cohort.Right.Count);
        Length(cohort, "weights", cohort.Weights?.Count);
        Length(cohort, "left truncation times", cohort.TruncateLeft?.Count);
        Length(cohort, "right truncation times", cohort.TruncateRight?.Count);
        Length(cohort, "fold labels", cohort.Folds?.Count);
        Length(cohort, "ids", cohort.Ids?.Count);
        HashSet<string> names = [];
        foreach (Covariate covariate in cohort.Covariates)
        {
            if (!names.Add(covariate.Name))
                throw new InputException($"Two covariates are named '{covariate.Name}'.");
            Length(cohort, $"values of '{covariate.Name}'", covariate.Values.Count);
            if (covariate.Values is double[] array && TensorPrimitives.IsFiniteAll<double>(array))
                continue;
            for (int row = 0; row < cohort.Count; row++)
            {
                if (!double.IsFinite(covariate.Values[row]))
                    throw new InputException(
                        $"{cohort.PlaceOf(row)}: '{covariate.Name}' is {covariate.Values[row]}; covariates must be finite."
                    );
            }
        }
    }

    /// <summary>Where rows count as independent subjects, an id that repeats is more likely a mistake.</summary>
    public static void RepeatedIds(Cohort cohort, Job job)
    {
        if (cohort.Ids is not { } ids || Episodes.AreIn(cohort))
            return;
        HashSet<string> seen = new(ids.Count);
        if (ids.Where(id => !seen.Add(id)).ToArray() is [var first, ..] repeats)
        {
            job.Warn(
                $"{repeats.Length:N0} of the rows repeat an earlier row's id, such as '{first}', yet each counts as an independent subject. "
                    + "If they are not, standard errors are too small and folds share subjects: remove them, or use the marginal model."
            );
        }
    }

    public static void Row(
        Cohort cohort,
        int row,
        double left,
        double right,
        double entry,
        double cutoff,
        double weight
    )
    {
        bool openLeft = left == 0 && right > entry,
            openRight = double.IsPositiveInfinity(right) && left < cutoff;
        string? fault =
            double.IsNaN(left) || double.IsNaN(right)
                ? "an end of the interval is not a number. Use 0 for an open left end and infinity for an open right end"
            : left < 0 || right < 0 ? $"the time {Math.Min(left, right)} is negative"
            : double.IsInfinity(left) ? "the left end is infinite"
            : right < left ? $"the right end, {right}, is before the left end, {left}"
            : right == 0
                ? "the event is at time 0, before any time at risk. Give the right end as the time of the first visit, "
                    + "or, if exact times are rounded down, their unit as --resolution"
            : !(weight >= 0) || double.IsInfinity(weight)
                ? $"the weight is {weight}; weights are frequencies, finite and not negative"
            : !(entry >= 0) || double.IsInfinity(entry)
                ? $"the left truncation time is {entry}; it must be finite and not negative"
            : !(cutoff > entry) ? $"the truncation window ({entry}, {cutoff}] is empty"
            : (left < entry && !openLeft) || right == entry || (right > cutoff && !openRight)
                ? $"the interval ({left}, {right}] lies outside its truncation window ({entry}, {cutoff}]"
            : null;
        if (fault is not null)
            throw new InputException($"{cohort.PlaceOf(row)}: {fault}.");
    }

    private static void Length(Cohort cohort, string what, int? count)
    {
        if (count is not null && count != cohort.Count)
            throw new InputException($"There are {cohort.Count:N0} left ends but {count:N0} {what}.");
    }
}
