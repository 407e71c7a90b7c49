using GpuSurv.Analyses.Prediction;
using GpuSurv.Engine.Designs;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// The standardised columns of a visit or drop-out model, by subject, without those that are constant or repeat others.
/// </summary>
internal sealed class IntensityDesign
{
    private readonly double[] values = [];
    private readonly int size;

    /// <summary>No columns.</summary>
    public IntensityDesign() { }

    public IntensityDesign(IReadOnlyList<Covariate> covariates, ValidationSample sample, string model, Job job)
    {
        using var host = new Job(job.Backend.Host, null, job.Cancellation);
        var design = new DenseDesign(host, covariates, sample.Rows, sample.Weights);
        int[] varying = [.. Enumerable.Range(0, covariates.Count).Where(j => !design.Columns[j].IsConstant)];
        int[] kept = [.. varying.Except(design.Aliased(varying))];
        if (kept.Length < covariates.Count)
        {
            IEnumerable<string> leftOut = covariates.Where((_, j) => !kept.Contains(j)).Select(column => column.Name);
            job.Warn(
                $"The {model} model leaves out columns that are constant or repeat others: {RiskScores.List(leftOut)}."
            );
        }
        Columns = Array.ConvertAll(kept, j => design.Columns[j]);
        size = kept.Length;
        values = new double[(long)kept.Length * sample.Count];
        for (int j = 0; j < size; j++)
        {
            double[] column = host.Workspace.Download(design.Matrix.Columns[kept[j]], sample.Count);
            for (int i = 0; i < column.Length; i++)
                values[i * size + j] = column[i];
        }
    }

    public IReadOnlyList<DesignColumn> Columns { get; } = [];

    public ReadOnlySpan<double> Row(int subject) => values.AsSpan(subject * size, size);
}
