using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// Shows one aspect of a fit at the terminal, in the report or in a file; or nothing, if the fit lacks it.
/// </summary>
internal abstract class FitView
{
    /// <summary>Every name that <see cref="Files"/> can give.</summary>
    public virtual IEnumerable<string> FileNames => [];

    /// <summary>False if a run of this model, with these flags, is sure to write none of them.</summary>
    public virtual bool MayWrite(string model, Invocation invocation) => true;

    /// <summary>Whole lines for the terminal.</summary>
    public virtual string? Text(FitRun run) => null;

    public virtual IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) => [];

    public virtual IEnumerable<OutputFile> Files(FitRun run) => [];
}
