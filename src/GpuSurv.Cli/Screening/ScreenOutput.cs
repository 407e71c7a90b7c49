using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>All that one finished screen has to show: its summary, its table, its exports and its report.</summary>
internal static class ScreenOutput
{
    public static Outcome Of(ScreenRun run, ModelFrontEnd model, ScreenOptions options, Invocation invocation)
    {
        (ScreenResult result, ReadSummary summary) = run;
        result = result with
        {
            Warnings = [.. summary.Warnings.Union(result.Warnings)],
            NullFit = result.NullFit with { StrataColumns = invocation.List(Flags.Strata) },
        };
        (OutputFile[] exported, result) = GwasSsfExport.Of(result, invocation);
        var view = new ScreenView(result, model, summary, invocation);
        return new(view.ToJson, view.ToText)
        {
            Files = [ScreenFile.Table(result, ScreenCommand.TableFile, invocation.Cancellation), .. exported],
            Report = view.ToReport,
            Warnings = result.Warnings,
            Backend = result.NullFit.Backend,
            Placement = result.NullFit.Placement,
            Seed = options.Seed,
        };
    }
}
