using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>What was read from a file, and what was left out.</summary>
/// <param name="Path">The file, as the caller named it.</param>
/// <param name="Format">Its format in words, such as "semicolon-separated text with decimal commas".</param>
/// <param name="Encoding">Its encoding in words, such as "UTF-16".</param>
/// <param name="RowsRead">Its rows of data, without the header and blank rows.</param>
/// <param name="RowsUsed">The rows that remain when those in <see cref="Dropped"/> are taken away.</param>
public sealed record ReadSummary(string Path, string Format, string Encoding, int RowsRead, int RowsUsed)
{
    /// <summary>Whether the rows were visits, and not intervals.</summary>
    public bool FromVisits { get; init; }

    /// <summary>The rows left out, by reason. No row is counted twice.</summary>
    public IReadOnlyList<DroppedRows> Dropped { get; init; } = [];

    /// <summary>The categorical columns, each with its reference level first.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>Sentences on what was dropped, filled in or assumed.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>What each list of subjects and each joined file took away, even if that is nothing.</summary>
    internal IReadOnlyList<DroppedRows> Subsets { get; init; } = [];

    /// <summary>How version 0.1.0 read the same file otherwise.</summary>
    internal Rereading Rereading { get; init; }

    /// <summary>Adds what there is to say of the subjects' history, if they have one.</summary>
    internal ReadSummary With(ReadSummary? history) =>
        history is null
            ? this
            : this with
            {
                Warnings = [.. Warnings, .. history.Warnings],
                Factors = [.. Factors, .. history.Factors],
                Rereading = Rereading | history.Rereading,
            };
}

/// <summary>Rows of a file that were left out for one reason.</summary>
/// <param name="Reason">The reason as a phrase, such as "open at both ends".</param>
/// <param name="Count">How many rows.</param>
public sealed record DroppedRows(string Reason, int Count);
