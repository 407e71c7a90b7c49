using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// What the host does for the baselines whose equations it factorises. Their arrays come and go in parcels, and
/// they are shared among the threads that the workspace can spare.
/// </summary>
internal sealed class DirectWork(StepBatch batch)
{
    private readonly Parcel incoming = new(batch.Workspace);
    private readonly Parcel outgoing = new(batch.Workspace);

    // By thread. Their matrices serve one baseline after another.
    private readonly JumpEquations?[] equations = new JumpEquations?[batch.Workspace.SpareThreads];
    private readonly DirectStep?[] steps = new DirectStep?[batch.Workspace.SpareThreads];

    /// <summary>Gives some baselines their Newton steps. Their sets must be chosen, and their status read.</summary>
    /// <param name="baselines">Which.</param>
    /// <param name="latestFirst">By baseline, as <see cref="StepSupport.LatestFirst"/>.</param>
    public void FindSteps(List<int> baselines, int[][] latestFirst) =>
        Exchange(
            baselines,
            baseline => JumpEquations.Request(batch, baseline, incoming),
            writesSteps: true,
            task =>
            {
                JumpEquations loaded = Load(task);
                DirectStep step = steps[task.Thread] ??= new(loaded);
                double slope = step.Find(latestFirst[task.Baseline], outgoing.DoublesOf(task.Place));
                batch.Controls[task.Baseline].FoundDirectly(slope);
            }
        );

    /// <summary>Factorises the same equations, each into its baseline's response.</summary>
    public void Factorise(List<int> baselines, Dictionary<int, DirectResponse> responses) =>
        Exchange(
            baselines,
            baseline => JumpEquations.Request(batch, baseline, incoming),
            writesSteps: false,
            task => responses[task.Baseline].Factorise(Load(task))
        );

    /// <summary>
    /// Gives some baselines the steps that solve their equations, with their remainders on the right.
    /// </summary>
    public void Respond(List<int> baselines, Dictionary<int, DirectResponse> responses)
    {
        int Request(int baseline) => incoming.Add(batch.StateOf(baseline).Remainder, batch.RowsOf(baseline).NodeCount);
        Exchange(baselines, Request, writesSteps: true, task =>
            responses[task.Baseline].Respond(incoming.DoublesOf(task.FirstEntry), outgoing.DoublesOf(task.Place))
        );
    }

    private JumpEquations Load(BaselineTask task)
    {
        JumpEquations own = equations[task.Thread] ??= new(batch.Problem);
        own.Load(batch.RowsOf(task.Baseline), incoming, task.FirstEntry);
        return own;
    }

    /// <summary>Fetches what each baseline requests, works on it, and sends the steps back.</summary>
    private void Exchange(List<int> baselines, Func<int, int> request, bool writesSteps, Action<BaselineTask> work)
    {
        List<int> firstEntries = [];
        for (int first = 0; first < baselines.Count; first += firstEntries.Count)
        {
            incoming.Clear();
            firstEntries.Clear();
            for (int place = first; place < baselines.Count && incoming.Length < Parcel.UsualCapacity; place++)
            {
                firstEntries.Add(request(baselines[place]));
                if (writesSteps)
                    outgoing.Add(batch.StateOf(baselines[place]).Step, batch.RowsOf(baselines[place]).NodeCount);
            }

            incoming.Fetch();
            int threads = Math.Min(equations.Length, firstEntries.Count);
            Threading.For(threads, threads, thread =>
            {
                for (int place = thread; place < firstEntries.Count; place += threads)
                    work(new(baselines[first + place], place, firstEntries[place], thread));
            });
            outgoing.Send();
        }
    }

    /// <summary>A baseline, its step's entry in the outgoing parcel, and its first entry in the incoming one.</summary>
    private readonly record struct BaselineTask(int Baseline, int Place, int FirstEntry, int Thread);
}
