using Spectre.Console;

namespace VBackup.Cli.Output;

/// <summary>Questions on the terminal. They use standard error, so that the result can still be redirected.</summary>
internal static class Prompts
{
    public static async Task<T> ChooseAsync<T>(string question, IReadOnlyList<T> choices, Func<T, string> label, CancellationToken cancel)
    {
        var terminal = Tables.Terminal(Console.Error);
        var prompt = new SelectionPrompt<int>()
            .Title(Markup.Escape(question))
            .PageSize(15)
            .UseConverter(index => Markup.Escape(Screen.Printable(label(choices[index]))))
            .AddChoices(Enumerable.Range(0, choices.Count));
        try
        {
            return choices[await prompt.ShowAsync(terminal, cancel)];
        }
        finally
        {
            terminal.Cursor.Show();
        }
    }

    public static Task<string> AskSecretAsync(string question, CancellationToken cancel) =>
        new TextPrompt<string>(Markup.Escape(question)).Secret(mask: null).AllowEmpty().ShowAsync(Tables.Terminal(Console.Error), cancel);

    /// <summary>Anything but a yes is a no.</summary>
    public static async Task<bool> ConfirmAsync(string question, CancellationToken cancel)
    {
        var prompt = new TextPrompt<string>(Markup.Escape($"{question} [y/N]")).AllowEmpty();
        return (await prompt.ShowAsync(Tables.Terminal(Console.Error), cancel)).Trim().ToLowerInvariant() is "y" or "yes";
    }
}
