namespace GpuSurv;

/// <summary>
/// A parameter that multiplies a standard normal variable and the intercept or a slope's covariate: an entry of a
/// Cholesky factor.
/// </summary>
/// <param name="Block">The block whose effects it scales; −1 for the intercept that all blocks share.</param>
/// <param name="Term">0 for the intercept, then the slopes.</param>
/// <param name="Variable">The normal variable; <see cref="Shared"/> for the one that all blocks share.</param>
internal readonly record struct Loading(int Block, int Term, int Variable)
{
    public const int Shared = EffectKernel.Dimensions;

    /// <summary>Whether it stands for a variance, and not a covariance.</summary>
    public bool IsDiagonal => Block < 0 || Term == Variable;
}

/// <summary>
/// What the parameters of a random-effects model mean. They are the coefficients of the standardised covariates, then
/// the loadings. A cluster is one block of episodes with one vector of effects; or, if nested, a block for each type
/// inside a shared intercept.
/// </summary>
internal sealed class EffectStructure
{
    public const int MostSlopes = EffectKernel.Dimensions - 1;

    /// <param name="types">The event types' names.</param>
    /// <param name="transforms">One for each type.</param>
    /// <param name="covariates">The names, means and scales.</param>
    /// <param name="common">The covariates that have one coefficient for all types.</param>
    /// <param name="slopes">The covariates that have a random slope.</param>
    /// <param name="nested">Whether each type has effects of its own.</param>
    public EffectStructure(
        string[] types,
        Transform[] transforms,
        DesignColumn[] covariates,
        int[] common,
        int[] slopes,
        bool nested
    )
    {
        (Types, Transforms, Covariates, Common, Slopes, Nested) = (
            types,
            transforms,
            covariates,
            common,
            slopes,
            nested
        );
        List<DesignColumn> columns = [];
        CoefficientOf = Array.ConvertAll(types, _ => new int[covariates.Length]);
        for (int j = 0; j < covariates.Length; j++)
        {
            bool one = types.Length == 1 || common.Contains(j);
            for (int type = 0; type < types.Length; type++)
            {
                if (!one || type == 0)
                    columns.Add(
                        one ? covariates[j] : covariates[j] with { Name = $"{covariates[j].Name}[{types[type]}]" }
                    );
                CoefficientOf[type][j] = columns.Count - 1;
            }
        }

        Columns = [.. columns];
        List<Loading> loadings = nested ? [new(-1, 0, Loading.Shared)] : [];
        for (int block = 0; block < Blocks; block++)
        {
            for (int term = 0; term < Terms; term++)
            {
                for (int variable = 0; variable <= term; variable++)
                    loadings.Add(new(block, term, variable));
            }
        }

        Loadings = [.. loadings];
    }

    public string[] Types { get; }

    public Transform[] Transforms { get; }

    public DesignColumn[] Covariates { get; }

    public int[] Common { get; }

    public int[] Slopes { get; }

    public bool Nested { get; }

    /// <summary>One for each coefficient.</summary>
    public DesignColumn[] Columns { get; }

    /// <summary>By type, then covariate.</summary>
    public int[][] CoefficientOf { get; }

    public Loading[] Loadings { get; }

    public int Blocks => Nested ? Types.Length : 1;

    /// <summary>The dimension of a block's effects.</summary>
    public int Terms => 1 + Slopes.Length;

    /// <summary>Of the quadrature.</summary>
    public int Dimensions => Terms + (Nested ? 1 : 0);

    public int ParameterCount => Columns.Length + Loadings.Length;

    /// <summary>The names of a cluster's effects: the shared one, then each block's.</summary>
    public IEnumerable<string> Effects => Loadings.Where(l => l.IsDiagonal).Select(l => EffectName(l.Block, l.Term));

    /// <summary>The structure of a fitted model.</summary>
    public static EffectStructure Of(EffectParameters fitted)
    {
        static DesignColumn Column(EffectCovariate covariate) =>
            new(covariate.Name, covariate.Mean, covariate.Scale, Sensitivity: 1) { IsConstant = covariate.IsConstant };
        return new(
            fitted.Types,
            fitted.Transforms,
            Array.ConvertAll(fitted.Covariates, Column),
            fitted.Shared,
            fitted.Slopes,
            nested: fitted.CountsEvents && fitted.Types.Length > 1
        );
    }

    /// <summary>Some parameters with their meaning, as a result keeps them.</summary>
    public EffectParameters Describe(double[] parameters, bool countsEvents)
    {
        static EffectCovariate Plain(DesignColumn column) =>
            new(column.Name, column.Mean, column.Scale, column.IsConstant);
        return new(countsEvents, Types, Transforms, Array.ConvertAll(Covariates, Plain), Common, Slopes)
        {
            Values = parameters,
            PredictorsAtMeans = PredictorsAtMeans(parameters),
        };
    }

    /// <summary>For each type, β'x with the covariates at their means.</summary>
    public double[] PredictorsAtMeans(double[] parameters) =>
        Array.ConvertAll(CoefficientOf, own => own.Sum(j => parameters[j] / Columns[j].Scale * Columns[j].Mean));

    /// <summary>The parameter behind an entry of a block's lower triangular factor.</summary>
    public int ParameterOf(int block, int term, int variable) =>
        Columns.Length + (Nested ? 1 : 0) + block * Terms * (Terms + 1) / 2 + term * (term + 1) / 2 + variable;

    /// <summary>The loading of the shared intercept; zero if there is none.</summary>
    public double SharedLoading(double[] parameters) => Nested ? parameters[Columns.Length] : 0;

    /// <summary>
    /// A block's factor L, where the effects of the standardised covariates are L times standard normal variables.
    /// </summary>
    public double[][] Factor(double[] parameters, int block) =>
        Square((term, variable) => variable <= term ? parameters[ParameterOf(block, term, variable)] : 0);

    /// <summary>The same for the covariates as the user has them.</summary>
    public double[][] UserFactor(double[] parameters, int block)
    {
        double[][] factor = Factor(parameters, block);
        for (int term = 1; term < Terms; term++)
        {
            DesignColumn column = Covariates[Slopes[term - 1]];
            for (int variable = 0; variable < Terms; variable++)
            {
                factor[term][variable] /= column.Scale;
                factor[0][variable] -= column.Mean * factor[term][variable];
            }
        }

        return factor;
    }

    /// <summary>L·L'.</summary>
    public double[][] Covariance(double[][] factor) =>
        Square((a, b) => factor[a].Zip(factor[b], (x, y) => x * y).Sum());

    /// <summary>
    /// The coefficients, then a variance or covariance in the place of each loading, all on the user's scale.
    /// </summary>
    public double[] Reported(double[] parameters)
    {
        double[][][] blocks =
        [
            .. Enumerable.Range(0, Blocks).Select(block => Covariance(UserFactor(parameters, block))),
        ];
        return
        [
            .. Columns.Select((column, j) => parameters[j] / column.Scale),
            .. Loadings.Select(l =>
                l.Block < 0 ? Math.Pow(SharedLoading(parameters), 2) : blocks[l.Block][l.Term][l.Variable]
            ),
        ];
    }

    /// <summary>The name of a parameter's reported form.</summary>
    public string NameOf(int parameter) =>
        parameter < Columns.Length ? Columns[parameter].Name
        : Loadings[parameter - Columns.Length] is var l && l.Block < 0 ? EffectName(l.Block, 0)
        : EffectName(l.Block, l.Variable, l.Term);

    /// <summary>Such as "(intercept)" or "age[basal]"; two terms are joined by a colon.</summary>
    public string EffectName(int block, params int[] terms) =>
        string.Join(':', terms.Distinct().Select(term => term == 0 ? "(intercept)" : Covariates[Slopes[term - 1]].Name))
        + (Nested && block >= 0 ? $"[{Types[block]}]" : "");

    /// <summary>
    /// No effect of any covariate, and moderate variances. A loading must not start at zero, where its gradient
    /// vanishes.
    /// </summary>
    public double[] Start() =>
        [
            .. new double[Columns.Length],
            .. Loadings.Select(l =>
                l.Term == 0 ? 0.6
                : l.Term == l.Variable ? 0.3
                : 0
            ),
        ];

    /// <summary>The standardised covariates, row after row.</summary>
    public double[] Standardise(CovariatePaths paths)
    {
        double[] rows = new double[paths.Times.Length * Covariates.Length];
        for (int j = 0; j < Covariates.Length; j++)
        {
            for (int row = 0; row < paths.Times.Length && !Covariates[j].IsConstant; row++)
                rows[row * Covariates.Length + j] =
                    (paths.Covariates[j].Values[row] - Covariates[j].Mean) / Covariates[j].Scale;
        }

        return rows;
    }

    private double[][] Square(Func<int, int, double> entry) =>
        [.. Enumerable.Range(0, Terms).Select(a => Enumerable.Range(0, Terms).Select(b => entry(a, b)).ToArray())];
}
