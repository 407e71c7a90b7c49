namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// The error of taking a stretch as one step of a <see cref="TimeGrid"/>, for the subject of median risk. Two processes
/// with the masses a₁, a₂ and b₁, b₂ in its halves depart from proportion by |a₁b₂ − a₂b₁|.
/// </summary>
internal sealed class StretchError
{
    // Past this cumulative hazard nobody is left to be wrong about.
    private const double LargestHazard = 50;

    // Keeps a landmark with no events or visits before it from taking every halving.
    private const double LeastChance = 1e-6;

    // The grid must also serve a subject who comes this many times less often than most.
    private const int RareVisitor = 4;

    private readonly TimeGrid grid;
    private readonly ForecastPart part;
    private readonly double[] landmarks;
    private readonly ObservationFit observation;

    // By landmark: the cumulative intensity of visits, and the inverse of the chance of an event that is seen by then.
    private readonly double[] visitsBy;
    private readonly double[] scales;

    public StretchError(TimeGrid grid, ForecastPart part, double[] landmarks, ObservationFit observation)
    {
        this.grid = grid;
        this.part = part;
        this.landmarks = landmarks;
        this.observation = observation;
        static double AsChance(double mass) => Math.Clamp(mass, LeastChance, 1);
        visitsBy = Array.ConvertAll(landmarks, observation.Visits.Cumulative);
        scales = [.. landmarks.Zip(visitsBy, (time, visits) => 1 / (AsChance(Hazard(time)) * AsChance(visits)))];
    }

    public double Of(double from, double middle, double to)
    {
        var first = MassesOf(from, middle);
        var second = MassesOf(middle, to);
        double eventAndVisit = Math.Abs(first.Event * second.Visit - second.Event * first.Visit);
        double leaveAndVisit = Math.Abs(first.Leave * second.Visit - second.Leave * first.Visit);
        double eventAndLeave = Math.Abs(first.Event * second.Leave - second.Event * first.Leave);

        // Before a landmark, errors count relative to the chance of an event that is seen by then. The order of event
        // and visit matters only if no other visit lies between them and a landmark.
        int next = ~Array.BinarySearch(landmarks, middle);
        bool isBeforeLandmark = next < landmarks.Length;
        double behind = next > 0 ? ChanceOfNoVisit(from, next - 1) : 0;
        double scale = isBeforeLandmark ? scales[next] : behind;
        double ahead = isBeforeLandmark ? scale * ChanceOfNoVisit(to, next) : 0;
        return Math.Max(behind, ahead) * eventAndVisit + scale * (leaveAndVisit + eventAndLeave);
    }

    private double Hazard(double time) =>
        Math.Min(LargestHazard, part.Hazard(time, part.Scores[part.Scores.Length / 2]));

    private (double Event, double Visit, double Leave) MassesOf(double from, double to)
    {
        double MassOf(Intensity process) => grid.Within(process, from, to).Mass;
        double leaving = MassOf(observation.DropOuts) + MassOf(observation.Ends);
        return (Hazard(to) - Hazard(from), MassOf(observation.Visits), leaving);
    }

    /// <summary>Between a time and a landmark.</summary>
    private double ChanceOfNoVisit(double time, int landmark) =>
        Math.Exp(-Math.Abs(observation.Visits.Cumulative(time) - visitsBy[landmark]) / RareVisitor);
}
