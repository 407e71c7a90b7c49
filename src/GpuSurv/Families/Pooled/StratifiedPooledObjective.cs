using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// The observed likelihood of a pooled regression with intercepts for each stratum. They are extras, which the strata's
/// own searches keep at their best, so that the cost hardly depends on the number of strata.
/// </summary>
internal sealed class StratifiedPooledObjective : SingleIndexObjective
{
    private const int CostPerRow = 100;

    private readonly PersonIntervalTables arranged;
    private readonly StratumIntercepts work;
    private readonly MissingInformation missing;

    public StratifiedPooledObjective(Batch batch, Design design, PersonIntervalTables tables, PooledStrata strata)
        : base(batch.OverRows(tables.Units, strata.RowCount), design, strata.Layout, strata.Extras)
    {
        arranged = strata.Arranged;
        work = new StratumIntercepts
        {
            Terms = Terms,
            Tables = tables,
            FirstGaps = strata.FirstGaps,
            Outcomes = arranged.Outcomes,
            Indicators = strata.Indicators,
            LogOdds = batch.Workspace.NewRows(batch.Count, Layout.Length),
            Posterior = MissingInformation.NewPosterior(batch, Layout.Length),
            Curvature = batch.Workspace.NewRows(batch.Count, Layout.Length),
            Scratch = batch.Workspace.NewRows(2L * batch.Count, Layout.Length),
        };
        missing = new(batch, design, tables, MissingInformation.NewPosterior(batch, design.RowCount));
    }

    /// <summary>
    /// For a batch of one fit that has just been evaluated, as <see cref="SingleIndexObjective.Observe"/>.
    /// </summary>
    public RowDerivatives ObserveEvaluated()
    {
        WriteCurvature(Terms with { Fits = Batch.AllFits() });
        return Observe(0);
    }

    protected override void Score(in RowTerms terms)
    {
        StratumIntercepts listed = work with { Terms = terms };
        Run(new AddInterceptsKernel { Work = listed }, terms);
        if (work.Tables.Gaps > 0)
            Run(new StratumGapsKernel { Work = listed }, terms);
        var score = new PooledScoreKernel
        {
            Terms = terms with { Predictor = work.LogOdds },
            Tables = arranged,
            Posterior = work.Posterior,
            Curvature = work.Curvature,
        };
        Run(score, terms);
        Run(new InterceptGradientKernel { Work = listed }, terms);
    }

    protected override void WriteCurvature(in RowTerms terms)
    {
        StratumIntercepts listed = work with { Terms = terms };
        Run(new CompleteFactorsKernel { Work = listed }, terms);
        if (work.Tables.Gaps > 0)
            Run(new MissingFactorsKernel { Work = listed }, terms);
        Run(new InterceptHessianKernel { Work = listed }, terms);
    }

    /// <summary>Keeps the posterior in the design's order, in which the columns' contrasts are taken.</summary>
    protected override void KeepCurvature(in RowTerms terms)
    {
        static DoubleRows OfEachFit(GapPosterior posterior, int array) =>
            new(posterior.Rows[array], posterior.Rows.Stride * GapPosterior.Arrays);
        if (work.Tables.Gaps == 0)
            return;
        for (int array = 0; array < GapPosterior.Arrays; array++)
        {
            var copy = new ArrangeRowsKernel
            {
                Terms = terms,
                ByDesignRow = OfEachFit(missing.Refreshed, array),
                ByChunk = OfEachFit(work.Posterior, array),
                ToDesign = 1,
            };
            Run(copy, terms);
        }
    }

    protected override void CompleteGram(in GramProduct gram) => missing.Subtract(gram);

    private void Run<TKernel>(in TKernel kernel, in RowTerms terms)
        where TKernel : struct, IKernel => Batch.Workspace.Run(kernel, terms.Items, CostPerRow * Layout.ChunkRows);
}
