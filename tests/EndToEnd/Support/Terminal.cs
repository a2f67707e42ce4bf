namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A real terminal, in a tmux server of its own, that runs one command and then shows its exit code.</summary>
public sealed class Terminal : IDisposable
{
    private readonly string _socket;

    public Terminal(string directory, IDictionary<string, string> environment, string command)
    {
        _socket = Path.Join(directory, $"tmux-{Path.GetRandomFileName()}");
        using var tmux = new Child(
            [
                "tmux",
                "-u",
                "-S",
                _socket,
                "-f",
                "/dev/null",
                "new-session",
                "-d",
                "-x",
                "200",
                "-y",
                "50",
                "sh",
                "-c",
                $"trap : INT; {command}; echo \"exit code $?\"; sleep 600",
            ],
            directory,
            environment);
        tmux.Wait().Succeeds();
    }

    public string Text => Tmux("capture-pane", "-p", "-J");

    public string TextWithColours => Tmux("capture-pane", "-p", "-J", "-e");

    public Terminal Shows(string text)
    {
        Eventually.Holds(
            () => Text is var now && (now.Contains(text, StringComparison.Ordinal) || now.Contains("exit code", StringComparison.Ordinal)),
            () => Text);
        Assert.True(Text.Contains(text, StringComparison.Ordinal), $"\"{text}\" is not on the screen:\n{Text}");
        return this;
    }

    public Terminal Press(params string[] keys)
    {
        Tmux(["send-keys", .. keys]);
        return this;
    }

    public void Dispose() => Tmux("kill-server");

    private string Tmux(params string[] arguments) => Child.Run(["tmux", "-S", _socket, .. arguments]).Succeeds().Output;
}
