using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Contracts;

/// <summary>
/// A model of a cohort that can take markers as further columns of its design. Refits in a screen, and selection among
/// all markers at once, are written over this.
/// </summary>
internal abstract class ExtensibleModel
{
    /// <summary>The model with no marker.</summary>
    public abstract Likelihood Likelihood { get; }

    /// <summary>The rows of its population.</summary>
    public abstract IntervalData Data { get; }

    public abstract DenseDesign Design { get; }

    /// <summary>With a history the design's rows are segments, and this is the row of each. Otherwise null.</summary>
    public abstract int[]? SegmentRows { get; }

    /// <summary>
    /// Whether the baseline is among the parameters. If not, it can be found only from a design with every column that
    /// has an effect.
    /// </summary>
    public bool HasParametricBaseline => Likelihood.Extras.Count > 0;

    /// <summary>The number of the design's rows, with no padding.</summary>
    public int DesignRows => SegmentRows?.Length ?? Data.Count;

    /// <summary>The objective over any design with the same rows.</summary>
    public abstract Objective CreateObjective(Batch batch, Design design);

    /// <summary>The null model of a plan's sample, a fold or a replicate, with some of the covariates.</summary>
    public abstract NullModel FitNull(SelectOptions options, Job job, FitPlan plan, int[] free);

    /// <summary>The same model with some columns after its own, which are by row of the design.</summary>
    public Likelihood With(IReadOnlyList<(DesignColumn Column, double[] Values)> added, Job job)
    {
        int own = Design.Columns.Count;
        DesignColumn Fill(int j, double[] values)
        {
            (j < own ? Column(j, job.Workspace) : added[j - own].Values).CopyTo(values, 0);
            return j < own ? Design.Columns[j] : added[j - own].Column;
        }

        return Over(Design.Alike(job, own + added.Count, Fill), job);
    }

    /// <summary>By row of the design.</summary>
    public double[] Column(int column, Workspace workspace) =>
        workspace.Download(Design.Matrix.Columns[column], DesignRows);

    /// <summary>For each of the design's rows, its subject's value.</summary>
    public double[] Spread(double[] byRow) =>
        SegmentRows is { } rows ? Array.ConvertAll(rows, row => byRow[row]) : byRow;

    /// <summary>For each row, the sum of a term of its segments.</summary>
    public double[] Sum(double[] byDesignRow)
    {
        if (SegmentRows is not { } rows)
            return byDesignRow;
        double[] sums = new double[Data.Count];
        for (int segment = 0; segment < rows.Length; segment++)
            sums[rows[segment]] += byDesignRow[segment];
        return sums;
    }

    /// <summary>Null if errors are model-based.</summary>
    /// <param name="free">The covariates that are estimated.</param>
    /// <param name="workspace">Reads them.</param>
    public SandwichTerms? TermsOfSandwich(IEnumerable<int> free, Workspace workspace)
    {
        if (!Data.Population.NeedsSandwich)
            return null;
        double[][] covariates = [.. free.Select(j => AtEntry(Column(j, workspace)))];
        double[]? offset = Design.Offset is null ? null : AtEntry(Design.Offset.Centred);
        return SandwichTerms.Of(Data.Population, Data.Strata, covariates, offset);
    }

    /// <summary>The same rows and baseline over another design.</summary>
    protected abstract Likelihood Over(DenseDesign design, Job job);

    /// <summary>For each row, the value in its first segment.</summary>
    private double[] AtEntry(double[] byDesignRow)
    {
        if (SegmentRows is not { } rows)
            return byDesignRow;
        double[] first = new double[Data.Count];
        for (int segment = rows.Length - 1; segment >= 0; segment--)
            first[rows[segment]] = byDesignRow[segment];
        return first;
    }
}
