using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Hazard.Histories;

/// <summary>
/// The observed likelihood of subjects whose covariates change, as <see cref="HistoryTerms"/> gives it.
/// </summary>
internal sealed class HistoryObjective<THazard> : SingleIndexObjective
    where THazard : struct, IHazard
{
    private const int CostPerChunk = 300 * RowTerms.ChunkRows;

    private readonly HazardRows<THazard> hazardRows;
    private readonly HistoryTerms history;
    private readonly List<JoinedSegments> joined;
    private readonly ContrastStore[] stores;

    /// <param name="batch">Its weights are by subject.</param>
    /// <param name="design">Its rows are the segments.</param>
    /// <param name="extras">The parameters of the baseline, or of each stratum's.</param>
    /// <param name="hazard">The baseline's tables, by segment.</param>
    /// <param name="segments">Which of them belong together.</param>
    public HistoryObjective(
        Batch batch,
        Design design,
        IReadOnlyList<Extra> extras,
        HazardTables<THazard> hazard,
        HistoryTables segments
    )
        : base(batch.OverRows(segments.Subjects, segments.Count), design, hazard.Layout, extras)
    {
        hazardRows = hazard.For(batch, Terms);
        history = segments.For(batch, Terms);
        joined = segments.Joined;
        stores = [.. joined.Select(subjects => new ContrastStore(batch, design.Columns.Count, subjects.Count))];
    }

    public override double[] ShiftCurvature(int fit)
    {
        double[] Download(Doubles array) => Batch.Workspace.Download(array, Terms.RowCount);
        double[] curvature = Download(Terms.Factors[(long)fit * (1 + history.Extras)]);
        foreach (int stretch in joined.Select(subjects => subjects.Stretch))
        {
            double[] couplings = Download(history.Coupling(fit, stretch));
            double[] parts = Download(history.Part(fit, stretch));
            double[] sums = Download(history.Sums(fit, stretch)[0]);
            for (int i = 0; i < curvature.Length; i++)
                curvature[i] += couplings[i] == 0 ? 0 : couplings[i] * sums[i] * parts[i];
        }

        return Layout.ByRow(curvature);
    }

    public override double[][] SlopesByRow(FitList only) =>
        HazardScores.Slopes(Batch.Workspace, hazardRows with { Terms = Terms with { Fits = only } });

    protected override void Score(in RowTerms terms)
    {
        HazardRows<THazard> rows = hazardRows with { Terms = terms };
        Run(new SegmentPartsKernel<THazard> { Rows = rows, History = history }, terms);
        if (joined.Count > 0)
            SumBySubject(terms, firstArray: 0, count: 1);
        Run(new HistoryScoreKernel<THazard> { Rows = rows, History = history }, terms);
    }

    protected override void WriteCurvature(in RowTerms terms)
    {
        HazardRows<THazard> rows = hazardRows with { Terms = terms };
        Run(new HazardCurvatureKernel<THazard> { Rows = rows }, terms);
        if (joined.Count == 0)
            return;
        Run(new SegmentGradientsKernel<THazard> { Rows = rows, History = history }, terms);
        SumBySubject(terms, firstArray: 1, history.Extras);
        Run(new CouplingKernel { Terms = terms, History = history }, terms);
    }

    protected override void KeepCurvature(in RowTerms terms)
    {
        if (joined.Count > 0)
            Run(new ScaledPartsKernel { Terms = terms, History = history }, terms);
    }

    /// <summary>Adds the coefficients' part of each subject's c·gg'.</summary>
    protected override void CompleteGram(in GramProduct gram)
    {
        if (gram.LargestSet == gram.Extras)
            return;
        foreach ((JoinedSegments subjects, ContrastStore store) in joined.Zip(stores))
        {
            Contrasts contrasts = store.For(gram);
            var kernel = new SegmentContrastKernel
            {
                History = history,
                Subjects = subjects,
                Contrasts = contrasts,
            };
            Batch.Workspace.Run(kernel, contrasts.Items, Terms.RowCount);

            // f is concave, and the loss has −f for the event and +f for the window.
            store.Add(contrasts, sign: subjects.Stretch == Stretch.Event ? 1 : -1);
        }
    }

    private void SumBySubject(in RowTerms terms, int firstArray, int count)
    {
        var kernel = new SubjectSumsKernel
        {
            Terms = terms,
            History = history,
            FirstArray = firstArray,
            EndArray = firstArray + count,
        };
        Run(kernel, terms);
    }

    private void Run<TKernel>(in TKernel kernel, in RowTerms terms)
        where TKernel : struct, IKernel => Batch.Workspace.Run(kernel, terms.Items, CostPerChunk);
}
