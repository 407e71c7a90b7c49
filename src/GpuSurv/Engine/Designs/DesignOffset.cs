using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Designs;

/// <summary>
/// The known term of a linear predictor. It is centred, so that exp(η) stays in range however far from zero it lies,
/// and the baseline or the intercept takes up its mean.
/// </summary>
internal sealed class DesignOffset
{
    private readonly Doubles onBackend;

    /// <param name="workspace">Holds the values.</param>
    /// <param name="offset">A value for each row of the design.</param>
    /// <param name="weights">The frequency of each row.</param>
    public DesignOffset(Workspace workspace, Covariate offset, double[] weights)
    {
        Name = offset.Name;
        Mean = DenseDesign.Standardise(offset.Name, offset.Values.ToArray(), weights).Mean;
        Centred = [.. offset.Values.Select(value => value - Mean)];
        onBackend = workspace.Copy(Centred);
    }

    public string Name { get; }

    /// <summary>What was subtracted.</summary>
    public double Mean { get; }

    /// <summary>By row, what the linear predictor gains.</summary>
    public double[] Centred { get; }

    public void AddTo(Workspace workspace, FitList fits, DoubleRows predictors)
    {
        var kernel = new AddOffsetKernel
        {
            Fits = fits,
            Offset = onBackend,
            Predictors = predictors,
            RowCount = Doubles.Pad(Centred.Length),
        };
        workspace.Run(kernel, kernel.Items, RowTerms.ChunkRows);
    }
}
