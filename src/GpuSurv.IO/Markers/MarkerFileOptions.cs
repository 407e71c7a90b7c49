namespace GpuSurv.IO;

/// <summary>What <see cref="MarkerFile"/> may need to know besides a file's name.</summary>
internal sealed record MarkerFileOptions
{
    /// <summary>
    /// The ids of the subjects to be analysed. They orient a table, and split ids of the form FID_IID.
    /// </summary>
    public IReadOnlyList<string>? CohortIds { get; init; }

    /// <summary>Which way round a table is, where the ids cannot tell.</summary>
    public MarkerLayout? Layout { get; init; }

    /// <summary>The column of ids in a table with a row a subject.</summary>
    public string? IdColumn { get; init; }

    /// <summary>The ids and sexes of a BGEN or VCF file's subjects, in its order.</summary>
    public string? SampleFile { get; init; }
}
