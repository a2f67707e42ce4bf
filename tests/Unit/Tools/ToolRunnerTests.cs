using System.ComponentModel;
using VBackup.Core;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Tests.Unit.Tools;

public sealed class ToolRunnerTests : TemporaryFolder
{
    private readonly ToolRunner _tools = new(Serilog.Core.Logger.None);

    [Fact]
    public async Task A_failing_producer_is_blamed_and_its_consumer_never_sees_the_end_of_input()
    {
        var producer = Shell("producer", "echo half; exit 3");
        var consumer = Shell("consumer", "cat > /dev/null && touch finished");

        var error = await Assert.ThrowsAsync<ToolException>(() => PipeAsync(producer, consumer));

        Assert.Equal("producer failed with exit code 3", error.Message);
        Assert.False(File.Exists(At("finished")));
    }

    [Fact]
    public async Task A_failing_consumer_is_blamed_and_ends_an_endless_producer()
    {
        var error = await Assert.ThrowsAsync<ToolException>(
            () => PipeAsync(Shell("producer", "yes"), Shell("consumer", "echo disk full >&2; exit 2")));

        Assert.Equal("consumer failed with exit code 2: disk full", error.Message);
    }

    [Fact]
    public async Task Waiting_for_a_tool_to_read_ends_when_the_tool_does()
    {
        var call = Shell("deaf", "while [ ! -e written ]; do sleep 0.01; done; exit 7") with
        {
            Input = async (input, token) =>
            {
                await input.WriteAsync("key\n"u8.ToArray(), token);
                Write("written", "");
                await Pipes.WaitUntilReadAsync(input, token);
            },
        };

        Assert.Equal(7, (await Assert.ThrowsAsync<ToolException>(() => _tools.RunAsync(call, Cancel))).Result.ExitCode);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Arguments_and_variables_arrive_as_they_are(bool isStage)
    {
        string[] words = ["", "a b", "\"", "\"\"", "a\\", "a b\\", "\\\"x", "'$y'", "line\nbreak", "\té\u00a0"];
        const string Script = """printf '%s|' "$@" "$SET" "${HOME-unset}" "$VBACKUP_STARTED_BY" """;
        var call = new Tool("sh").Call(["-c", Script, "sh", .. words]).WithEnvironment(("SET", "1"), ("HOME", null));

        var output = await ToolRunner.ReadAsync(call, reading => RunAsync(reading, isStage, Cancel));

        Assert.Equal([.. words, "1", "unset", OrphanedTools.Mark, ""], output.Split('|'));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_daemon_that_keeps_the_pipes_open_is_neither_awaited_nor_ended(bool isStage)
    {
        const string Daemon = "(while [ ! -e go ] && [ -e started ]; do sleep 0.01; done; echo alive && touch done) &";
        var hook = Shell("hook", $"touch started; {Daemon} echo no >&2; exit 4");

        var error = await Assert.ThrowsAsync<ToolException>(() => RunAsync(hook, isStage, Cancel));

        Assert.Equal("hook failed with exit code 4: no", error.Message);
        await _tools.RunAsync(Shell("watcher", "touch go; while [ ! -e done ]; do sleep 0.01; done"), Cancel);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_tool_past_its_time_limit_is_ended_and_its_arguments_are_not_quoted(bool isStage)
    {
        var call = Shell("slow", "sleep 600") with { TimeLimit = TimeSpan.FromMilliseconds(200) };

        var error = await Assert.ThrowsAsync<BackupException>(() => RunAsync(call, isStage, Cancel));

        Assert.StartsWith("slow did not finish within", error.Message);
        Assert.DoesNotContain("sleep 600", error.ToString());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_missing_working_directory_is_named(bool isStage)
    {
        var call = Shell("lost", "true") with { WorkingDirectory = At("gone") };

        var error = await Assert.ThrowsAsync<Win32Exception>(() => RunAsync(call, isStage, Cancel));

        Assert.Contains(At("gone"), error.Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Cancelling_ends_the_whole_tree_even_if_it_ignores_interrupts(bool isStage)
    {
        using var cancellation = new CancellationTokenSource();
        var grandchild = "";
        var call = Shell("stubborn", "trap '' INT; sleep 600 & echo $!; wait") with
        {
            TakeLine = line =>
            {
                grandchild = line;
                _ = cancellation.CancelAsync();
                return true;
            },
        };

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => RunAsync(call, isStage, cancellation.Token));

        // A zombie has no command line either.
        await _tools.RunAsync(Shell("watcher", $"while grep -qs sleep /proc/{grandchild}/cmdline; do sleep 0.01; done"), Cancel);
    }

    /// <summary>A call with input is a pipeline stage, which CliWrap does not run.</summary>
    private Task<ToolResult> RunAsync(ToolCall call, bool isStage, CancellationToken cancel) =>
        _tools.RunAsync(isStage ? call with { Input = (_, _) => Task.CompletedTask } : call, cancel);

    private ToolCall Shell(string name, string script) => ToolCall.Shell(name, script, Root, TimeSpan.FromMinutes(2));

    private Task<ToolResult> PipeAsync(ToolCall producer, ToolCall consumer) => _tools.RunAsync(
        consumer with
        {
            Input = (input, token) => _tools.RunAsync(
                producer with { Output = (output, inner) => output.CopyToAsync(input, inner) }, token),
        },
        Cancel);
}
