using VBackup.Cli;
using VBackup.Cli.Wiring;
using VBackup.Modules.Tar;

namespace VBackup.Tests.Unit.Commands;

/// <summary>
/// An installation whose commands run within the test's process, so that a debugger can step from a test into the engine.
/// Its tests may use GNU tar and the shell, and need neither root nor any other tool.
/// </summary>
[Collection(typeof(OneAtATime))]
public abstract class InProcessSandbox : Workspace
{
    private readonly ShiftedClock _clock = new();

    // With this terminal type, vbackup neither asks questions nor uses colours, even if the tests run on a terminal.
    protected InProcessSandbox() => Variables["TERM"] = "dumb";

    protected override Result Run(string arguments)
    {
        using var output = new StringWriter();
        using var errors = new StringWriter();
        using var signals = new Signals();
        var setup = new ProgramSetup { Output = output, Error = errors, Clock = _clock, IsOwnProcess = false };
        var words = SplitIntoWords(arguments);
        var before = ProcessState.Current;
        before.With(Root, Variables).Apply();
        try
        {
            var command = Task.Run(() => CommandLine.RunAsync(words, setup, signals)).WaitAsync(Eventually.Patience);
            return new Result(command.GetAwaiter().GetResult(), output.ToString(), errors.ToString());
        }
        finally
        {
            before.Apply();
        }
    }

    /// <summary>Runs a command several times, each of which has to succeed.</summary>
    protected void Repeat(int times, string arguments)
    {
        for (var run = 0; run < times; run++)
        {
            Run(arguments).Succeeds();
        }
    }

    /// <summary>Sets the clock of the following commands forward, in place of a sleep.</summary>
    protected void Pass(TimeSpan time) => _clock.Shift += time;

    /// <summary>Returns what GNU tar prints for an archive. vbackup decompresses it, because the zstd program may be missing.</summary>
    /// <param name="archive">A shell pattern that matches one file.</param>
    protected string Tar(string archive, string arguments)
    {
        var file = At(Assert.Single(SplitIntoWords(archive)));
        using (var packed = File.OpenRead(file))
        using (var plain = File.Create(At("plain.tar")))
        {
            Compression.For(file).UnpackAsync(packed, (tar, cancel) => tar.CopyToAsync(plain, cancel), step: null, CancellationToken.None)
                .GetAwaiter().GetResult();
        }

        return Sh($"tar --file plain.tar {arguments}; rm plain.tar");
    }

    private sealed class ShiftedClock : TimeProvider
    {
        public TimeSpan Shift { get; set; }

        public override DateTimeOffset GetUtcNow() => base.GetUtcNow() + Shift;
    }
}

/// <summary>A command gets the working folder and the environment of the whole process, so no other test may run beside it.</summary>
[CollectionDefinition(DisableParallelization = true)]
public sealed class OneAtATime;
