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

    [Fact]
    public async Task Cancelling_ends_the_whole_tree_even_if_it_ignores_interrupts()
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

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => _tools.RunAsync(call, cancellation.Token));

        // A zombie has no command line either.
        await _tools.RunAsync(Shell("watcher", $"while grep -qs sleep /proc/{grandchild}/cmdline; do sleep 0.01; done"), Cancel);
    }

    private ToolCall Shell(string name, string script) => ToolCall.Shell(name, script, Root, TimeSpan.FromMinutes(2));

    private Task<ToolResult> PipeAsync(ToolCall producer, ToolCall consumer) => _tools.RunAsync(
        consumer with
        {
            Input = (input, token) => _tools.RunAsync(
                producer with { Output = (output, inner) => output.CopyToAsync(input, inner) }, token),
        },
        Cancel);
}
