using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// The kernel's results for a run of subjects at one landmark. The arrays are reused for the next run.
/// </summary>
/// <param name="First">The position in the part of the first subject.</param>
/// <param name="Count">The number of subjects.</param>
/// <param name="Hazards">As <see cref="KnownStatusKernel.Hazards"/>.</param>
/// <param name="KnownIfEvent">As <see cref="KnownStatusKernel.KnownIfEvent"/>.</param>
/// <param name="KnownIfFree">As <see cref="KnownStatusKernel.KnownIfFree"/>.</param>
internal sealed record StatusChances(
    int First,
    int Count,
    ArraySegment<double> Hazards,
    ArraySegment<double> KnownIfEvent,
    ArraySegment<double> KnownIfFree
);

/// <summary>
/// Runs <see cref="KnownStatusKernel"/> over a part's subjects in slabs, so that no table of all subjects by landmarks
/// is ever held.
/// </summary>
internal sealed class StatusIntegrals
{
    // Subjects times landmarks in a slab: 4 MB for each of the kernel's tables.
    private const int SlabCells = 1 << 19;

    // Multiply-adds for one subject and step, most of them in five exponentials.
    private const int CostPerStep = 150;

    // The hazards and the two chances lie in one table, so that one transfer fetches them.
    private const int Results = 3;

    private readonly ForecastPart part;
    private readonly TimeGrid grid;
    private readonly ScorePanel[] panels;
    private readonly int landmarks;

    /// <summary>Lays the grid for the fit to the data as they are. Replicates keep it.</summary>
    public StatusIntegrals(ForecastPart part, double[] landmarks, ObservationFit? observation, double end)
    {
        this.part = part;
        this.landmarks = landmarks.Length;
        grid = new TimeGrid(part, landmarks, observation, end);
        panels = ScorePanel.Cover(part, grid);
    }

    /// <summary>Each slab's results by landmark, in the order of rising scores.</summary>
    public IEnumerable<StatusChances[]> Compute(
        ObservationFit? observation,
        Workspace workspace,
        CancellationToken cancellation
    )
    {
        int largestPanel = panels.Max(panel => panel.End - panel.First);
        int slab = Math.Min(largestPanel, Math.Max(KnownStatusKernel.ChunkRows, SlabCells / landmarks));
        using Workspace scope = workspace.Scope();
        KnownStatusKernel kernel = NewKernel(scope, slab, observation);
        int stride = (int)kernel.Hazards.Stride;
        double[] host = new double[Results * landmarks * stride];
        foreach (ScorePanel panel in panels)
        {
            scope.Upload(kernel.Polynomials, panel.Polynomials);
            for (int first = panel.First; first < panel.End; first += slab)
            {
                cancellation.ThrowIfCancellationRequested();
                int count = Math.Min(slab, panel.End - first);
                UploadSubjects(scope, kernel, first..(first + count), panel.Centre, observation);
                kernel.RowCount = Doubles.Pad(count);
                int chunks = (count + KnownStatusKernel.ChunkRows - 1) / KnownStatusKernel.ChunkRows;
                scope.Run(kernel, chunks, (long)CostPerStep * KnownStatusKernel.ChunkRows * grid.Steps.Length);
                scope.Download(kernel.Hazards.Start, host);
                yield return ByLandmark(host, stride, first, count);
            }
        }
    }

    private KnownStatusKernel NewKernel(Workspace scope, int slab, ObservationFit? observation)
    {
        DoubleRows results = scope.NewRows((long)Results * landmarks, slab);
        var kernel = new KnownStatusKernel
        {
            RowCount = 0,
            Landmarks = landmarks,
            Segments = scope.Copy(grid.Segments),
            Steps = scope.NewRows(grid.Steps.Length, TimeStep.Count),
            Polynomials = scope.NewRows(grid.Steps.Length, TimeStep.Terms),
            Deviations = scope.NewDoubles(slab),
            VisitRisks = scope.NewDoubles(slab),
            DropOutRisks = scope.NewDoubles(slab),
            AfterEvent = observation?.Visits.AfterEvent ?? 1,
            Hazards = results,
            KnownIfEvent = results.From(landmarks),
            KnownIfFree = results.From(2L * landmarks),
            Passes = scope.NewRows(landmarks, slab),
        };
        scope.Upload(kernel.Steps, grid.Masses(observation));
        return kernel;
    }

    private void UploadSubjects(
        Workspace scope,
        KnownStatusKernel kernel,
        Range places,
        double centre,
        ObservationFit? observation
    )
    {
        scope.Upload(kernel.Deviations, Array.ConvertAll(part.Scores[places], score => score - centre));
        if (observation is null)
            return;
        int[] subjects = part.Subjects[places];
        scope.Upload(kernel.VisitRisks, Array.ConvertAll(subjects, subject => observation.Visits.Risks[subject]));
        scope.Upload(kernel.DropOutRisks, Array.ConvertAll(subjects, subject => observation.DropOuts.Risks[subject]));
    }

    private StatusChances[] ByLandmark(double[] host, int stride, int first, int count)
    {
        ArraySegment<double> Row(int result, int landmark) =>
            new(host, (result * landmarks + landmark) * stride, count);
        StatusChances At(int landmark) => new(first, count, Row(0, landmark), Row(1, landmark), Row(2, landmark));
        return [.. Enumerable.Range(0, landmarks).Select(At)];
    }
}
