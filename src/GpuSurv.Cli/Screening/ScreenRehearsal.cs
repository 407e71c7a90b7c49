using GpuSurv.Api;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// A <see cref="Rehearsal"/> of a screen: its null fit, products, tails and refits, and then its output.
/// </summary>
internal static class ScreenRehearsal
{
    private const int Markers = 4;

    public static void Start(Invocation invocation, ModelFrontEnd model) =>
        Rehearsal.Start(invocation, () => Run(invocation, model, Stream.Null));

    public static void Run(Invocation invocation, ModelFrontEnd model, Stream sink)
    {
        Cohort cohort = Rehearsal.Cohort();
        bool hasCalls = MarkerInput.Paths(invocation)[0].EndsWith(".bed", StringComparison.OrdinalIgnoreCase);
        MarkerSet markers = hasCalls
            ? new SampleMarkers(cohort.Ids!, Markers)
            : new SampleDosages(cohort.Ids!, Markers);
        var options = new ScreenOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            RefitBelow = 1,
        };
        ScreenResult result = Survival.Screen(cohort, markers, options);
        if (!invocation.Has(Flags.Out))
            return;
        var view = new ScreenView(result, model, new("", "", "", cohort.Count, cohort.Count), invocation);
        var outcome = new Outcome(view.ToJson, view.ToText)
        {
            Files = [ScreenFile.Table(result, ScreenCommand.TableFile, invocation.Cancellation)],
            Report = view.ToReport,
        };
        Rehearsal.Write(outcome, invocation, sink);
    }
}
