namespace GpuSurv;

/// <summary>All that selection needs to know of a kind of penalty.</summary>
/// <param name="Penalty">What the solver minimises.</param>
internal sealed record PenaltyRecipe(Penalty Penalty)
{
    /// <summary>
    /// Wu and Cook (2015) fit SCAD as a Poisson regression with a row for each piece that a subject reaches, and such
    /// software divides the loss by its rows. Four equally likely pieces make this many rows a subject.
    /// </summary>
    public const double DefaultSteepness = 2.5;

    /// <summary>Whether each fit starts from the tangent at an unpenalised fit to its own weights.</summary>
    public bool NeedsPilot { get; init; }

    /// <summary>The smallest λ of the default path over the largest.</summary>
    public double PathRatio { get; init; } = 0.01;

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
        double alpha = options.Alpha ?? 0.5;
        return options.Penalty switch
        {
            PenaltyKind.Lasso => new(new Penalty { Lasso = 1 }),

            // Its λ is on the scale of b², so the path must span the square of the LASSO's range.
            PenaltyKind.AdaptiveLasso => new(new Penalty { Lasso = 1, Shape = PenaltyShape.Logarithmic })
            {
                NeedsPilot = true,
                PathRatio = 1e-4,
            },
            PenaltyKind.Scad => Scad(options.Gamma ?? 3.7, options.Steepness ?? DefaultSteepness) with
            {
                NeedsPilot = !options.FromNull,
            },
            PenaltyKind.Mcp => Mcp(options.Gamma ?? 3),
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

        // No λ keeps a ridge coefficient at zero; a hundred times the gradient keeps it small.
        if (gradients.Length == 1)
            return largest / Math.Max(Penalty.Lasso + Penalty.Group, 0.01);
        double low = 0;
        double high = largest;
        double groupSlope = Penalty.Group * Math.Sqrt(gradients.Length);
        for (int halving = 0; halving < 60; halving++)
        {
            double lambda = (low + high) / 2;
            bool enters =
                Math.Sqrt(gradients.Sum(gradient => Math.Pow(Penalty.Shrink(gradient, lambda * Penalty.Lasso), 2)))
                > lambda * groupSlope;
            (low, high) = enters ? (lambda, high) : (low, lambda);
        }

        return high;
    }

    private static PenaltyRecipe Scad(double gamma, double steepness) =>
        new(
            new Penalty
            {
                Lasso = 1,
                Shape = PenaltyShape.Scad,
                Gamma = gamma,
                Steepness = steepness,
            }
        )
        {
            Gamma = gamma,
            Steepness = steepness,
        };

    private static PenaltyRecipe Mcp(double gamma) =>
        new(
            new Penalty
            {
                Lasso = 1,
                Shape = PenaltyShape.Mcp,
                Gamma = gamma,
            }
        )
        {
            Gamma = gamma,
        };

    private static PenaltyRecipe Elastic(double alpha) =>
        new(new Penalty { Lasso = alpha, Ridge = 1 - alpha })
        {
            PathRatio = Math.Min(0.01, Math.Max(1e-5, alpha / 20)),
        };
}
