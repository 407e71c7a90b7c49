namespace GpuSurv;

/// <summary>Subjects whose event times lie in the intervals (left, right].</summary>
/// <param name="Left">The last time each subject was seen free of the event; 0 if never.</param>
/// <param name="Right">The first time the event was seen: infinity if never, and equal to the left end for an exact time.</param>
/// <param name="Covariates">The columns of the design.</param>
public sealed partial record Cohort(IReadOnlyList<double> Left, IReadOnlyList<double> Right, IReadOnlyList<Covariate> Covariates)
{
    /// <summary>How many subjects each row stands for; may be 0. By default, one.</summary>
    public IReadOnlyList<double>? Weights { get; init; }

    /// <summary>Each subject is in the sample only because the event came after this time; 0 for no such condition.</summary>
    public IReadOnlyList<double>? TruncateLeft { get; init; }

    /// <summary>Each subject is in the sample only because the event came by this time; infinity for no such condition.</summary>
    public IReadOnlyList<double>? TruncateRight { get; init; }

    /// <summary>A cross-validation fold label for each row. By default, folds are drawn from the seed.</summary>
    public IReadOnlyList<int>? Folds { get; init; }

    /// <summary>The subjects' identifiers.</summary>
    public IReadOnlyList<string>? Ids { get; init; }

    /// <summary>The categorical columns that some of the covariates encode.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>Words a row's place for error messages, such as "cohort.csv, row 7". By default, its position counted from 1.</summary>
    internal Func<int, string>? Place { get; init; }

    internal int Count => Left.Count;

    /// <summary>Whether some subject entered after time 0.</summary>
    internal bool IsLeftTruncated => TruncateLeft?.Any(entry => entry > 0) == true;

    internal string PlaceOf(int row) => Place?.Invoke(row) ?? $"Row {row + 1}";
}
