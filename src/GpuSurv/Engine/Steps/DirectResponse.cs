namespace GpuSurv.Engine.Steps;

/// <summary>How one baseline's positive jumps respond to a coefficient, from a factorised Hessian.</summary>
internal sealed class DirectResponse(JumpEquations equations)
{
    private readonly ShrinkingCholesky factor = new();
    private int[] set = [];

    public void Factorise(int baseline)
    {
        equations.Load(baseline);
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
    /// Writes the step that solves the equations, with the baseline's remainder as their right side and no bounds.
    /// </summary>
    public void Respond(in StepState baseline)
    {
        double[] response = equations.Read(baseline.Remainder, set);
        factor.Solve(response);
        equations.WriteStep(baseline, set, response);
    }
}
