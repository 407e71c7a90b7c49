namespace GpuSurv.Engine.Solvers;

/// <summary>The memory for one batch's <see cref="Contrasts"/>, which grows with its working sets.</summary>
/// <param name="batch">The fits.</param>
/// <param name="columns">The most columns that a working set can have.</param>
/// <param name="terms">The number of terms of rank one.</param>
internal sealed class ContrastStore(Batch batch, int columns, int terms)
{
    // For planning a batch's memory: working sets hardly ever have more columns than this.
    private const int UsualLargestSet = 1024;

    private int capacity;

    /// <summary>As <see cref="Contrasts.Values"/>, from the last request.</summary>
    public DoubleRows Values { get; private set; }

    public static long BytesPerFit(int columns, int terms) =>
        sizeof(double) * (long)Math.Min(columns, UsualLargestSet) * terms;

    /// <summary>Room for the contrasts of a Gram product's columns.</summary>
    public Contrasts For(in GramProduct gram)
    {
        int places = gram.LargestSet - gram.Extras;
        if (gram.Fits.Count * places > capacity)
        {
            if (capacity > 0)
                batch.Workspace.Free(Values.Start);

            // Twice what is needed, so that a growing set seldom asks again.
            capacity = batch.Count * Math.Max(places, Math.Min(2 * places, columns));
            Values = batch.Workspace.NewRows(capacity, terms);
        }

        return new Contrasts
        {
            Matrix = gram.Matrix,
            Sets = gram.Sets,
            Fits = gram.Fits,
            FirstPlace = gram.Extras,
            Places = places,
            Values = Values,
            Terms = Doubles.Pad(terms),
        };
    }

    /// <summary>Adds the terms to the Hessians, or with a sign of −1 subtracts them.</summary>
    public void Add(in Contrasts contrasts, double sign) =>
        batch.Workspace.Run(
            new AddContrastsKernel { Contrasts = contrasts, Sign = sign },
            contrasts.Items,
            (long)contrasts.Terms * contrasts.Places
        );
}
