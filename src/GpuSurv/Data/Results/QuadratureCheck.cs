namespace GpuSurv;

/// <summary>How much a fit changed when it was repeated with more quadrature nodes.</summary>
/// <param name="Nodes">The nodes of the reported fit, in each dimension or stretch.</param>
/// <param name="MoreNodes">Those of the refit.</param>
/// <param name="LargestShift">
/// The largest change of an estimate, in standard errors. NaN if the refit did not converge.
/// </param>
/// <param name="LogLikelihoodChange">The refit's log-likelihood less the reported one.</param>
public sealed record QuadratureCheck(int Nodes, int MoreNodes, double LargestShift, double LogLikelihoodChange)
{
    // A bias of this many standard errors costs a 95% interval under 0.03 points of coverage.
    private const double HarmlessShift = 0.05;

    // Small beside the 1.92 by which a log-likelihood must differ in a test at the 5% level.
    private const double HarmlessChange = 0.1;

    /// <summary>
    /// Whether an estimate moved by over 0.05 standard errors or the log-likelihood by over 0.1, or the refit failed.
    /// </summary>
    public bool Matters => !(LargestShift <= HarmlessShift && Math.Abs(LogLikelihoodChange) <= HarmlessChange);

    /// <summary>The nodes that check a fit: half as many again.</summary>
    internal static int Finer(int nodes) => nodes + (nodes + 1) / 2;

    /// <summary>Compares a fit with its refit on <see cref="Finer"/> nodes.</summary>
    /// <param name="nodes">The fit's nodes.</param>
    /// <param name="fit">Its estimates and log-likelihood.</param>
    /// <param name="errors">The estimates' standard errors. An estimate with no positive one is passed over.</param>
    /// <param name="refit">Fits with the given nodes; null if that does not converge.</param>
    internal static QuadratureCheck Run(
        int nodes,
        (double[] Estimates, double LogLikelihood) fit,
        IReadOnlyList<double> errors,
        Func<int, (double[] Estimates, double LogLikelihood)?> refit
    )
    {
        if (refit(Finer(nodes)) is not { } finer)
            return new(nodes, Finer(nodes), double.NaN, double.NaN);
        double shift = 0;
        for (int j = 0; j < errors.Count; j++)
        {
            if (errors[j] > 0)
                shift = Math.Max(shift, Math.Abs(finer.Estimates[j] - fit.Estimates[j]) / errors[j]);
        }

        return new(nodes, Finer(nodes), shift, finer.LogLikelihood - fit.LogLikelihood);
    }

    /// <summary>What to tell the user; null unless the difference matters.</summary>
    internal string? Warning()
    {
        if (!Matters)
            return null;
        string finding = double.IsNaN(LargestShift)
            ? "did not converge"
            : $"moved an estimate by {LargestShift:G2} standard errors "
                + $"and the log-likelihood by {LogLikelihoodChange:G2}";
        return $"The quadrature with {Nodes} nodes is too coarse: a refit with {MoreNodes} {finding}. Use more nodes.";
    }
}
