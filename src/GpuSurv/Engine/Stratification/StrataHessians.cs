using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Stratification;

/// <summary>
/// Eliminates the strata's extras from a wave's Hessians. With A the block of the coefficients, Hₛ that of a stratum
/// and Cₛ the block between them, the profile loss has the Hessian A − Σ Cₛ′Hₛ⁻¹Cₛ. No block between two strata exists.
/// </summary>
internal sealed class StrataHessians
{
    private readonly Batch batch;
    private readonly StrataSolver solver;
    private readonly int strata;
    private readonly int extras;
    private readonly DoubleRows factors;
    private DoubleRows crosses;
    private int placesPerFit;

    public StrataHessians(Batch batch, StrataSolver solver)
    {
        this.batch = batch;
        this.solver = solver;
        strata = solver.Search.StratumCount;
        extras = solver.Search.Terms.Extras;
        factors = batch.Workspace.NewRows((long)batch.Count * strata * extras, extras);
    }

    /// <summary>Factorises the strata's own Hessians, which the chunks of these fits have just written.</summary>
    public void Refresh(FitList fits, int units)
    {
        var kernel = new FactoriseStrataKernel
        {
            Search = solver.For(fits),
            Factors = factors,
            FlatCurvature = Information.Flat / units,
        };
        batch.Workspace.Run(kernel, fits.Count, solver.CostPerFit);
    }

    /// <summary>Turns the new rows of the coefficients' block into those of the Schur complement.</summary>
    /// <param name="columns">The product that made those rows.</param>
    /// <param name="terms">Its factors are those of each fit's last refresh.</param>
    public void Eliminate(in GramProduct columns, in RowTerms terms)
    {
        if (columns.LargestSet == 0)
            return;
        if (columns.LargestSet > placesPerFit)
            Grow(Math.Min(terms.Coefficients, 2 * columns.LargestSet));
        var cross = new StratumCrossKernel
        {
            Terms = terms with { Fits = columns.Fits },
            Matrix = columns.Matrix,
            Sets = columns.Sets,
            LargestSet = columns.LargestSet,
            StratumFactors = factors,
            Crosses = crosses,
            PlacesPerFit = placesPerFit,
        };
        long rowsPerStratum = terms.RowCount / strata;
        batch.Workspace.Run(cross, cross.Items, rowsPerStratum * extras * StratumCrossKernel.ColumnsPerItem);

        // With Hₛ = LL′, the term Cₛ′Hₛ⁻¹Cₛ is the sum of the squares of the rows of L⁻¹Cₛ.
        var contrasts = new Contrasts
        {
            Matrix = columns.Matrix,
            Sets = columns.Sets,
            Fits = columns.Fits,
            FirstPlace = 0,
            Places = columns.LargestSet,
            Values = crosses,
            Terms = Doubles.Pad(strata * extras),
        };
        var subtract = new AddContrastsKernel
        {
            Contrasts = contrasts,
            Sign = -1,
            RowsPerFit = placesPerFit,
        };
        batch.Workspace.Run(subtract, contrasts.Items, (long)contrasts.Terms * contrasts.Places);
    }

    /// <summary>
    /// Each stratum's part of a fit's last Hessian, beside the coefficients at some places of its set.
    /// </summary>
    public StratumInformation[] Describe(int fit, int[] places)
    {
        int size = strata * extras;
        Workspace workspace = batch.Workspace;
        double[][] factorRows = workspace.Download(factors.From((long)fit * size), size, extras);
        double[][] byPlace =
            places.Length == 0
                ? []
                : workspace.Download(crosses.From((long)fit * placesPerFit), places.Max() + 1, size);
        var described = new StratumInformation[strata];
        for (int stratum = 0; stratum < strata; stratum++)
        {
            Range own = (stratum * extras)..((stratum + 1) * extras);
            double[][] ownCrosses = Array.ConvertAll(places, place => byPlace[place][own]);
            described[stratum] = new StratumInformation(Cholesky.Of(factorRows[own]), ownCrosses, batch.Totals[fit]);
        }

        return described;
    }

    /// <summary>Keeps what is there, since a working set that grows needs the rows of its earlier columns.</summary>
    private void Grow(int places)
    {
        Workspace workspace = batch.Workspace;
        MemoryBudget.Require(
            sizeof(double) * (long)batch.Count * places * strata * extras,
            $"Fitting {places:N0} coefficients at once in {strata:N0} strata",
            "Use fewer covariates or strata, or a larger lambda."
        );
        DoubleRows larger = workspace.NewRows((long)batch.Count * places, strata * extras);
        if (placesPerFit > 0)
        {
            var copy = new CopyRowsKernel
            {
                Fits = batch.AllFits(),
                Source = crosses,
                SourceRowsPerFit = placesPerFit,
                Target = larger,
                TargetRowsPerFit = places,
                Rows = placesPerFit,
                Length = strata * extras,
                Pack = 0,
            };
            workspace.Run(copy, copy.Items);
            workspace.Free(crosses.Start);
        }

        crosses = larger;
        placesPerFit = places;
    }
}
