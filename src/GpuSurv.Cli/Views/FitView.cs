using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// Shows one aspect of a fit at the terminal, in the report or in a file; or nothing, if the fit lacks it. Found by
/// scanning.
/// </summary>
internal abstract class FitView
{
    public static IEnumerable<FitView> All => Extensions<FitView>.All.OrderBy(view => view.Order);

    /// <summary>
    /// Its place: charts of the coefficients come before 30, their table at 30, the baseline at 60 and the data at 90.
    /// </summary>
    public virtual int Order => 35;

    /// <summary>Every name that <see cref="Files"/> can give.</summary>
    public virtual IEnumerable<string> FileNames => [];

    /// <summary>False if a run of this model, with these flags, is sure to write none of them.</summary>
    public virtual bool MayWrite(string model, Invocation invocation) => true;

    /// <summary>Whole lines for the terminal.</summary>
    public virtual string? Text(FitRun run) => null;

    public virtual IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) => [];

    public virtual IEnumerable<OutputFile> Files(FitRun run) => [];
}
