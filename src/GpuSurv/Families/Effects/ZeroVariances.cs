namespace GpuSurv.Families.Effects;

/// <summary>
/// Finds the variances that have gone to zero. The information is singular there, so their loadings are held at zero
/// and the fit goes on without them.
/// </summary>
internal static class ZeroVariances
{
    // Of a standardised effect. Its standard deviation would change a hazard by 0.3%, which no data can show.
    private const double LeastVariance = 1e-5;

    /// <summary>
    /// The parameters with each covariance matrix factorised afresh and zeros in the columns that add no variance; and
    /// which of them stay free.
    /// </summary>
    public static (double[] Parameters, bool[] Free) Hold(EffectStructure structure, double[] parameters, bool[] free)
    {
        double[] held = [.. parameters];
        bool[] stillFree = [.. free];
        if (structure.Nested && Math.Pow(structure.SharedLoading(held), 2) < LeastVariance)
        {
            held[structure.Columns.Length] = 0;
            stillFree[structure.Columns.Length] = false;
        }

        for (int block = 0; block < structure.Blocks; block++)
            Refactorise(structure, block, held, stillFree);
        return (held, stillFree);
    }

    /// <summary>Cholesky's recursion, L[t,v] = (Σ[t,v] − Σ_{w&lt;v} L[t,w]·L[v,w]) / L[v,v], in place.</summary>
    private static void Refactorise(EffectStructure structure, int block, double[] parameters, bool[] free)
    {
        double[][] covariance = structure.Covariance(structure.Factor(parameters, block));
        int Entry(int term, int variable) => structure.ParameterOf(block, term, variable);
        for (int term = 0; term < structure.Terms; term++)
        {
            bool varies = covariance[term][term] >= LeastVariance;
            for (int variable = 0; variable <= term; variable++)
            {
                double rest = covariance[term][variable];
                for (int earlier = 0; earlier < variable; earlier++)
                    rest -= parameters[Entry(term, earlier)] * parameters[Entry(variable, earlier)];

                int entry = Entry(term, variable);
                int diagonal = Entry(variable, variable);
                bool columnAddsVariance = entry == diagonal ? rest >= LeastVariance : free[diagonal];
                free[entry] &= varies && columnAddsVariance;
                if (free[entry])
                    parameters[entry] = entry == diagonal ? Math.Sqrt(rest) : rest / parameters[diagonal];
                else
                    parameters[entry] = 0;
            }
        }
    }
}
