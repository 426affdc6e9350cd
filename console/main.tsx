import 'uplot/dist/uPlot.min.css'
import { render } from 'preact'

render(<h1>Vouchline</h1>, document.getElementById('app') ?? document.body)
