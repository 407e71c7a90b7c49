namespace GpuSurv.Cli.Tests;

/// <summary>Shell scripts that stand in for sbatch, squeue and scontrol, and write down how they were called.</summary>
internal sealed class MockSlurm : IDisposable
{
    private readonly Scratch home = new();

    public MockSlurm()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "The stand-ins are shell scripts.");
        Answer("sbatch", "echo $((40 + call))");
        Answer("squeue", "");
        Answer("scontrol", "exit 1");
    }

    /// <summary>Sets what a command does. The number of its call, from 1, is in $call.</summary>
    public void Answer(string command, string script)
    {
        string calls = Invocation.Quote(home[$"{command}.calls"]);
        string path = home.Write(
            command,
            $"#!/bin/sh\necho \"$* |\" $(env | grep -E '^(SBATCH|SQUEUE)_' | sort) >>{calls}\ncall=$(wc -l <{calls})\n{script}\n"
        );
        if (!OperatingSystem.IsWindows())
            File.SetUnixFileMode(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
    }

    /// <summary>A line for each call: its words, a bar, and Slurm's variables.</summary>
    public string[] Calls(string command) =>
        File.Exists(home[$"{command}.calls"]) ? File.ReadAllLines(home[$"{command}.calls"]) : [];

    /// <summary>Runs the tool with the stand-ins first on its path.</summary>
    public ToolRun Run(string folder, string[] variables, IEnumerable<string> words) =>
        ChildProcess.Run(
            "env",
            [
                $"PATH={home.Folder}:{Environment.GetEnvironmentVariable("PATH")}",
                .. variables,
                ChildProcess.Dotnet,
                ChildProcess.ToolAssembly,
                .. words,
            ],
            folder
        );

    public void Dispose() => home.Dispose();
}
