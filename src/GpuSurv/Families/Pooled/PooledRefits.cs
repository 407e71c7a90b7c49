using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening.Refits;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Full fits of a pooled regression with a marker. They run one at a time: a marker's column is as long as the
/// person-intervals, so one fit already fills the back end.
/// </summary>
internal sealed class PooledRefits
{
    private readonly PooledLikelihood likelihood;
    private readonly Solution nullFit;
    private readonly MarkerEffects effects;
    private readonly FitOptions options;
    private readonly Job job;

    // The marker's columns lie between the covariates' and any intercepts'.
    private readonly DenseDesign design;
    private readonly int[] markerColumns;

    public PooledRefits(
        PooledLikelihood likelihood,
        Solution nullFit,
        MarkerEffects effects,
        FitOptions options,
        Job job
    )
    {
        this.likelihood = likelihood;
        this.nullFit = nullFit;
        this.effects = effects;
        this.options = options;
        this.job = job;
        markerColumns = effects.ForEach(effect => likelihood.Columns.Count + effect);
        DenseDesign own = likelihood.Design.Matrix;
        design = own.Alike(job, own.Columns.Count + effects.Count, Fill);
    }

    public MarkerFit[] Run(IReadOnlyList<MarkerStart> markers)
    {
        var extended = new RefitLikelihood(likelihood, effects.Count, batch =>
            likelihood.CreateObjective(batch, design)
        )
        {
            ScoresOf = (solution, where) => likelihood.Scores(solution, design, where),
        };
        using var local = new Job(job.Backend, null, job.Cancellation);
        var runner = new BatchRunner(local, extended, options);
        IEnumerable<int> covariates = nullFit.Information!.Parameters.Where(j => j < likelihood.Columns.Count);
        var layout = ParameterLayout.Free(local.Workspace, extended, [.. covariates, .. markerColumns]);
        var fits = new MarkerFit[markers.Count];
        for (int k = 0; k < fits.Length; k++)
        {
            Upload(markers[k].Values);
            Solution solution = runner.Fit(layout, extended.Widen(nullFit.Parameters));
            fits[k] = MarkerRefits.Describe(solution, nullFit, markerColumns, () =>
                Inference.Covariance(extended, solution, local, out _)
            );
        }

        return fits;
    }

    private DesignColumn Fill(int j, double[] values)
    {
        if (markerColumns.Contains(j))
            return RefitLikelihood.MarkerColumn;
        int source = j < markerColumns[0] ? j : j - effects.Count;
        job.Workspace.Download(likelihood.Design.Matrix.Matrix.Columns[source], values);
        return likelihood.Design.Matrix.Columns[source];
    }

    private void Upload(double[] bySubject)
    {
        foreach ((int effect, int j) in markerColumns.Index())
        {
            double ValueIn(PersonInterval row) => effects.Acts(effect, row.Progression) ? bySubject[row.Unit] : 0;
            job.Workspace.Upload(design.Matrix.Columns[j], Array.ConvertAll(likelihood.Intervals.Rows, ValueIn));
        }
    }
}
