namespace GpuSurv.Engine.Penalties;

/// <summary>All that selection needs to know of a kind of penalty.</summary>
/// <param name="Penalty">What the solver minimises.</param>
internal sealed record PenaltyRecipe(Penalty Penalty)
{
    /// <summary>
    /// Wu and Cook (2015) fit SCAD as a Poisson regression with a row for each piece that a subject reaches, and such
    /// software divides the loss by its rows. Four equally likely pieces make this many rows a subject.
    /// </summary>
    public const double DefaultSteepness = 2.5;

    // The customary values: Fan and Li's (2001) for SCAD, Breheny and Huang's (2011) for MCP, and an even mixture.
    private const double DefaultScadGamma = 3.7;
    private const double DefaultMcpGamma = 3;
    private const double DefaultAlpha = 0.5;

    private const double UsualPathRatio = 0.01;

    // The adaptive LASSO's λ is on the scale of b², so its path must span the square of the LASSO's range.
    private const double AdaptivePathRatio = 1e-4;

    // A path starts at the gradient over α. The nearer to ridge, the further it must fall to shrink as little: to α
    // over this divisor, and for ridge itself to the least ratio.
    private const double ElasticPathDivisor = 20;
    private const double LeastPathRatio = 1e-5;

    // No λ keeps a ridge coefficient at zero. The gradient over this share keeps it small.
    private const double LeastSparseShare = 0.01;

    // Enough to pin down a double.
    private const int Bisections = 60;

    /// <summary>Whether each fit starts from the tangent at an unpenalised fit to its own weights.</summary>
    public bool NeedsPilot { get; init; }

    /// <summary>The smallest λ of the default path over the largest.</summary>
    public double PathRatio { get; init; } = UsualPathRatio;

    public double? Alpha { get; init; }

    public double? Gamma { get; init; }

    public double? Steepness { get; init; }

    public bool IsConvex => Penalty.Shape == PenaltyShape.Linear;

    /// <summary>Whether the slope falls to zero, so that nothing holds a large coefficient.</summary>
    public bool LevelsOff => Penalty.Shape is PenaltyShape.Scad or PenaltyShape.Mcp;

    /// <summary>Whether the solution depends on the λ values visited before, so that no fit may skip them.</summary>
    public bool FollowsPath => !IsConvex && !NeedsPilot;

    public static PenaltyRecipe For(SelectOptions options)
    {
        double alpha = options.Alpha ?? DefaultAlpha;
        return options.Penalty switch
        {
            PenaltyKind.Lasso => new(new Penalty { Lasso = 1 }),
            PenaltyKind.AdaptiveLasso => AdaptiveLasso(),
            PenaltyKind.Scad => Scad(options),
            PenaltyKind.Mcp => Mcp(options.Gamma ?? DefaultMcpGamma),
            PenaltyKind.Ridge => Elastic(0),
            PenaltyKind.ElasticNet => Elastic(alpha) with { Alpha = alpha },
            PenaltyKind.GroupLasso => new(new Penalty { Group = 1 }),
            _ => new(new Penalty { Lasso = alpha, Group = 1 - alpha }) { Alpha = alpha },
        };
    }

    /// <summary>
    /// The smallest λ that keeps a block at zero, given the loss's gradient by each of its scaled coefficients.
    /// </summary>
    public double EntryLambda(double[] gradients, double scaledPilot)
    {
        double largest = gradients.Max(Math.Abs);
        if (Penalty.Shape == PenaltyShape.Logarithmic)
            return largest * Math.Abs(scaledPilot);

        // The tangent at the pilot must be as steep as the gradient.
        if (Penalty.Shape == PenaltyShape.Scad)
            return largest + Math.Max(0, Penalty.Steepness * Math.Abs(scaledPilot) - largest) / Penalty.Gamma;

        return gradients.Length == 1
            ? largest / Math.Max(Penalty.Lasso + Penalty.Group, LeastSparseShare)
            : GroupEntryLambda(gradients);
    }

    private static PenaltyRecipe AdaptiveLasso()
    {
        var penalty = new Penalty { Lasso = 1, Shape = PenaltyShape.Logarithmic };
        return new(penalty) { NeedsPilot = true, PathRatio = AdaptivePathRatio };
    }

    private static PenaltyRecipe Scad(SelectOptions options)
    {
        var penalty = new Penalty
        {
            Lasso = 1,
            Shape = PenaltyShape.Scad,
            Gamma = options.Gamma ?? DefaultScadGamma,
            Steepness = options.Steepness ?? DefaultSteepness,
        };
        return new(penalty)
        {
            Gamma = penalty.Gamma,
            Steepness = penalty.Steepness,
            NeedsPilot = !options.FromNull,
        };
    }

    private static PenaltyRecipe Mcp(double gamma)
    {
        var penalty = new Penalty
        {
            Lasso = 1,
            Shape = PenaltyShape.Mcp,
            Gamma = gamma,
        };
        return new(penalty) { Gamma = gamma };
    }

    private static PenaltyRecipe Elastic(double alpha) =>
        new(new Penalty { Lasso = alpha, Ridge = 1 - alpha })
        {
            PathRatio = Math.Clamp(alpha / ElasticPathDivisor, LeastPathRatio, UsualPathRatio),
        };

    /// <summary>
    /// A group stays at zero while the norm of its soft-thresholded gradient is at most λ·Group·√size.
    /// </summary>
    private double GroupEntryLambda(double[] gradients)
    {
        double groupSlope = Penalty.Group * Math.Sqrt(gradients.Length);
        double low = 0;
        double high = gradients.Max(Math.Abs);
        for (int bisection = 0; bisection < Bisections; bisection++)
        {
            double lambda = (low + high) / 2;
            double squares = gradients.Sum(gradient => Math.Pow(Penalty.Shrink(gradient, lambda * Penalty.Lasso), 2));
            if (Math.Sqrt(squares) > lambda * groupSlope)
                low = lambda;
            else
                high = lambda;
        }

        return high;
    }
}
