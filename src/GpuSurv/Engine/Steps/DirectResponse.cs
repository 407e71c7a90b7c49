namespace GpuSurv.Engine.Steps;

/// <summary>How one baseline's positive jumps respond to a coefficient, from a factorised Hessian.</summary>
internal sealed class DirectResponse
{
    private readonly ShrinkingCholesky factor = new();
    private int[] set = [];

    public void Factorise(JumpEquations equations)
    {
        set = equations.Set;
        factor.Factorise(equations.Matrix, [.. Enumerable.Range(0, set.Length)]);

        // Two jumps can serve the same events at the same cost, as they often do with late entry and coefficients of
        // zero. Any change of a coefficient then moves all their mass to one: the profile has a kink, and its curvature
        // on either side is that with one held still.
        for (int j = 0; j < set.Length; j++)
        {
            if (factor.Repeats(j, equations.Matrix[j, j]))
                factor.Remove(j);
        }
    }

    /// <summary>
    /// Writes the step that solves the equations, with a remainder as their right side and no bounds.
    /// </summary>
    public void Respond(ReadOnlySpan<double> remainder, Span<double> step)
    {
        double[] response = JumpEquations.AtSet(remainder, set);
        factor.Solve(response);
        JumpEquations.Spread(response, set, step);
    }
}
