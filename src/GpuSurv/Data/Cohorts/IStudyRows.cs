namespace GpuSurv.Data.Cohorts;

/// <summary>
/// What every kind of data says of how its rows were sampled and grouped. Each list has an entry for each row, or is
/// null.
/// </summary>
internal interface IStudyRows
{
    int RowCount { get; }

    IReadOnlyList<string>? Ids { get; }

    IReadOnlyList<double>? Weights { get; }

    IReadOnlyList<double>? SamplingWeights { get; }

    IReadOnlyList<string>? Clusters { get; }

    IReadOnlyList<string>? Strata { get; }

    /// <summary>
    /// The columns of a file that the strata came from, so that a saved model can find them in new data.
    /// </summary>
    IReadOnlyList<string>? StrataColumns { get; }

    Covariate? Offset { get; }

    IReadOnlyList<int>? Folds { get; }

    /// <summary>
    /// Whether <see cref="FitOptions.Robust"/> was asked for. It decides the independent units, and so goes with the
    /// data to whatever is chosen from them.
    /// </summary>
    bool Robust { get; }

    /// <summary>The features that come from inputs which only this kind of data has, such as truncation.</summary>
    Feature OwnFeatures { get; }

    /// <summary>A row's place in words, for messages.</summary>
    string PlaceOf(int row);

    /// <summary>A copy, of the same type, that is <see cref="Robust"/>.</summary>
    IStudyRows AsRobust();
}
