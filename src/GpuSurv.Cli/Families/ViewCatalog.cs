namespace GpuSurv.Cli;

/// <summary>The one list of the views of a fit, in the order in which the terminal and the report show them.</summary>
internal static class ViewCatalog
{
    public static IReadOnlyList<FitView> All { get; } =
    [
        new Overview(),
        new MarkerView(),
        new ForestPlot(),
        new SelectionFrequencies(),
        new PathView(),
        new CoefficientTable(),
        new RandomEffectsView(),
        new StepwiseView(),
        new FittedCurve(),
        new TwoPhaseCurvesView(),
        new CommonEffectsView(),
        new TestsView(),
        new ScoreTestsView(),
        new TransformCandidatesView(),
        new BaselineView(),
        new StepBaselineView(),
        new TwoPhaseRatesView(),
        new StrataView(),
        new FillingView(),
        new QuadratureView(),
        new DataView(),
    ];
}
