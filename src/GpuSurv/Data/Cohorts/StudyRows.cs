namespace GpuSurv.Data.Cohorts;

/// <summary>
/// Checks and reads what all kinds of data have in common. Where a method takes rows, they are the positions that an
/// analysis uses, and its result is in their order.
/// </summary>
internal static class StudyRows
{
    /// <summary>The data, marked for sandwich errors if the options ask for them.</summary>
    public static T For<T>(this T study, FitOptions options)
        where T : IStudyRows => options.Robust ? (T)study.AsRobust() : study;

    /// <summary>Whether errors are a sandwich's, in a model that takes its units to be independent.</summary>
    public static bool NeedsSandwich(this IStudyRows study) =>
        study.Robust || study.Clusters is not null || study.SamplingWeights is not null;

    /// <summary>Whether a row has a say: neither its frequency nor its sampling weight is 0.</summary>
    public static bool HasWeight(this IStudyRows study, int row) =>
        (study.Weights?[row] ?? 1) > 0 && (study.SamplingWeights?[row] ?? 1) > 0;

    /// <summary>Null if there are no strata.</summary>
    public static Grouping? StrataOf(this IStudyRows study, int[] rows) =>
        study.Strata is { } labels ? Grouping.Of(study, labels, rows, "stratum") : null;

    /// <summary>As given, not centred. Null if there is no offset.</summary>
    public static double[]? OffsetsOf(this IStudyRows study, int[] rows) =>
        study.Offset is { } offset ? Array.ConvertAll(rows, row => offset.Values[row]) : null;

    /// <summary>
    /// Checks the lengths of the common columns, the weights and the offset. Labels are checked when they are numbered.
    /// </summary>
    public static void CheckCommonColumns(this IStudyRows study)
    {
        CheckLength(study, "ids", study.Ids?.Count);
        CheckLength(study, "weights", study.Weights?.Count);
        CheckLength(study, "sampling weights", study.SamplingWeights?.Count);
        CheckLength(study, "cluster labels", study.Clusters?.Count);
        CheckLength(study, "stratum labels", study.Strata?.Count);
        CheckLength(study, "values of the offset", study.Offset?.Values.Count);
        CheckLength(study, "fold labels", study.Folds?.Count);
        CheckValues(study, study.Weights, IsWeight, "weight", "weights are frequencies, finite and not negative");
        CheckValues(study, study.SamplingWeights, IsWeight, "sampling weight", "it must be finite and not negative");
        CheckValues(study, study.Offset?.Values, double.IsFinite, "offset", "it must be finite");
    }

    /// <summary>Refuses two visits of one subject that differ in something that belongs to the subject.</summary>
    public static void CheckSameSubject(this IStudyRows study, int earlier, int later)
    {
        Check(study.Weights, "weight");
        Check(study.Folds, "fold");
        Check(study.SamplingWeights, "sampling weight");
        Check(study.Clusters, "cluster");
        Check(study.Strata, "stratum");

        void Check<T>(IReadOnlyList<T>? values, string what)
        {
            if (values is null || EqualityComparer<T>.Default.Equals(values[earlier], values[later]))
                return;
            throw new InputException(
                $"{study.PlaceOf(later)}: the {what} of subject '{study.Ids![later]}' differs from that of its "
                    + $"previous visit ({study.PlaceOf(earlier)})."
            );
        }
    }

    private static bool IsWeight(double weight) => weight >= 0 && double.IsFinite(weight);

    private static void CheckLength(IStudyRows study, string what, int? count)
    {
        if (count is not null && count != study.RowCount)
            throw new InputException($"There are {study.RowCount:N0} rows but {count:N0} {what}.");
    }

    private static void CheckValues(
        IStudyRows study,
        IReadOnlyList<double>? values,
        Func<double, bool> isValid,
        string what,
        string rule
    )
    {
        for (int row = 0; row < values?.Count; row++)
        {
            if (!isValid(values[row]))
                throw new InputException($"{study.PlaceOf(row)}: the {what} is {values[row]}; {rule}.");
        }
    }
}
