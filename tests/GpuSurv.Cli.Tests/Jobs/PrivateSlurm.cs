using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// A real Slurm of one node on loopback, with its own configuration, key and ports, for the length of a test.
/// </summary>
internal sealed class PrivateSlurm : IDisposable
{
    private readonly Scratch home = new();
    private readonly List<Process> daemons = [];

    public PrivateSlurm()
    {
        File.WriteAllBytes(home["munge.key"], RandomNumberGenerator.GetBytes(128));
        string user = Environment.UserName;
        home.Write(
            "slurm.conf",
            $"""
            ClusterName=test
            SlurmctldHost={Dns.GetHostName().Split('.')[0]}(127.0.0.1)
            SlurmctldPort={FreePort()}
            SlurmdPort={FreePort()}
            SlurmUser={user}
            SlurmdUser={user}
            AuthType=auth/munge
            AuthInfo=socket={home["munge.socket"]}
            StateSaveLocation={home["state"]}
            SlurmdSpoolDir={home["spool"]}
            SlurmctldPidFile={home["slurmctld.pid"]}
            SlurmdPidFile={home["slurmd.pid"]}
            SlurmctldLogFile={home["slurmctld.log"]}
            SlurmdLogFile={home["slurmd.log"]}
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            MpiDefault=none
            MailProg=/bin/true
            SlurmdParameters=config_overrides
            CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
            NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000 Features=fast,large State=UNKNOWN
            PartitionName=main Nodes=node Default=YES State=DOWN

            """
        );
        Directory.CreateDirectory(home["state"]);
        Directory.CreateDirectory(home["spool"]);
        Start(
            "munged",
            "--foreground",
            "--force",
            $"--key-file={home["munge.key"]}",
            $"--socket={home["munge.socket"]}",
            $"--pid-file={home["munge.pid"]}",
            $"--seed-file={home["munge.seed"]}"
        );
        WaitUntil(() => Path.Exists(home["munge.socket"]));
        Start("slurmctld", "-D");
        Start("slurmd", "-D", "-N", "node");
    }

    public static bool IsInstalled =>
        new[] { "munged", "slurmctld", "slurmd", "sbatch" }.All(name => Find(name) is not null);

    /// <summary>Runs a program that sees this Slurm and no other.</summary>
    public ToolRun Run(string folder, params string[] words) =>
        ChildProcess.Run("env", [$"SLURM_CONF={home["slurm.conf"]}", .. words], folder);

    /// <summary>The partition starts closed, so that a test can act on jobs before they run.</summary>
    public void OpenPartition() => Run(home.Folder, "scontrol", "update", "PartitionName=main", "State=UP").Succeeded();

    public void WaitForController() => WaitUntil(() => Run(home.Folder, "scontrol", "ping").Output.Contains("is UP"));

    public void Dispose()
    {
        foreach (Process daemon in Enumerable.Reverse(daemons))
        {
            daemon.Kill(entireProcessTree: true);
            daemon.WaitForExit(TimeSpan.FromSeconds(10));
            daemon.Dispose();
        }

        home.Dispose();
    }

    private static string? Find(string name) =>
        ChildProcess.Find(name) ?? (File.Exists($"/usr/sbin/{name}") ? $"/usr/sbin/{name}" : null);

    private static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    private static void WaitUntil(Func<bool> ready)
    {
        for (var waited = Stopwatch.StartNew(); !ready(); Thread.Sleep(100))
            Assert.True(waited.Elapsed < TimeSpan.FromMinutes(2), "Slurm did not start.");
    }

    private void Start(string name, params string[] words)
    {
        Process daemon = ChildProcess.Start(
            "env",
            [$"SLURM_CONF={home["slurm.conf"]}", Find(name)!, .. words],
            home.Folder
        );
        daemon.BeginOutputReadLine();
        daemon.BeginErrorReadLine();
        daemons.Add(daemon);
    }
}
